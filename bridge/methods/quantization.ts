import type { Methods } from "../method.ts";

export const quantizationMethods: Methods = {};
