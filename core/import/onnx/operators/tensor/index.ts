import type { OperatorTable } from "../../../node.ts";

export const tensorOperators: OperatorTable = {};
