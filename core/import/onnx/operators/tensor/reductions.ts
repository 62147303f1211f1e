import type { Instruction } from "../../../../ir/instruction.ts";
import type { Lens } from "../../../../ir/shape.ts";
import type { Builder } from "../../../../ops/builder.ts";
import * as ops from "../../../../ops/index.ts";
import { range } from "../../../../util/lists.ts";
import type { ModelNode, OperatorImporter, OperatorTable } from "../../../node.ts";
import { checkedAxis } from "../../../shared/axes.ts";
import { einsum } from "../../../shared/einsum.ts";
import { cumulative } from "../../../shared/reader/operators.ts";
import {
  dropAxes,
  logSum,
  logSumExp,
  maxOver,
  meanOver,
  normL1,
  normL2,
  type Reducer,
  reducer,
  sumOfSquares,
  sumOver,
} from "../../../shared/reduce.ts";
import { axisOf, listOf } from "../operands.ts";

function reducedAxes(node: ModelNode): Lens {
  const { ndim } = node.input(0);
  const given = (listOf(node, "axes", 1) ?? []).map((axis) => checkedAxis(axis, ndim));
  if (given.length === 0) return node.flag("noop_with_empty_axes") ? [] : range(ndim);
  return range(ndim).filter((axis) => given.includes(axis));
}

export function keepingDims(
  node: ModelNode,
  b: Builder,
  result: Instruction,
  axes: Lens,
): Instruction {
  return node.flag("keepdims", true) ? result : dropAxes(b, result, axes);
}

function reduction(reduce: Reducer): OperatorImporter {
  return (node, b) => {
    const axes = reducedAxes(node);
    return keepingDims(node, b, reduce(b, node.input(0), axes), axes);
  };
}

export const reductionOperators: OperatorTable = {
  ReduceSum: reduction(sumOver),
  ReduceMean: reduction(meanOver),
  ReduceProd: reduction(reducer(ops.reduceProd)),
  ReduceMin: reduction(reducer(ops.reduceMin)),
  ReduceMax: reduction(maxOver),
  ReduceL1: reduction(normL1),
  ReduceL2: reduction(normL2),
  ReduceSumSquare: reduction(sumOfSquares),
  ReduceLogSum: reduction(logSum),
  ReduceLogSumExp: reduction(logSumExp),
  CumSum: cumulative(ops.prefixScanSum),
  CumProd: cumulative(ops.prefixScanProd),
  LogCumSumExp: (node, b) =>
    b.apply(ops.prefixScanLogSumExp({ axis: axisOf(node, 0) }), node.input(0)),
  Einsum: (node, b) => einsum(b, node.string("equation"), node.inputs),
  Det: (node, b) => b.apply(ops.determinant(), node.input(0)),
};
