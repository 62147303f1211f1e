import type { OperatorTable } from "../../../node.ts";

export const quantizedOperators: OperatorTable = {};
