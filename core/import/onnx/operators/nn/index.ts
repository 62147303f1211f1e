import type { OperatorTable } from "../../../node.ts";

export const nnOperators: OperatorTable = {};
