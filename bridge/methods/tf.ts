import type { Methods } from "../method.ts";

export const tfMethods: Methods = {};
