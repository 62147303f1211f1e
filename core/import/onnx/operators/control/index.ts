import type { OperatorTable } from "../../../node.ts";

export const controlOperators: OperatorTable = {};
