import * as ops from "../../../../ops/index.ts";
import type { OperatorTable } from "../../../node.ts";
import { axisOf } from "./operands.ts";

export const indexingOperators: OperatorTable = {
  Gather: (node, b) => b.apply(ops.gather({ axis: axisOf(node, 0) }), node.input(0), node.input(1)),
};
