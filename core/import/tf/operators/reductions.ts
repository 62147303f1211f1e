/** Reductions, scans, rankings and matrix products. */

import type { Operator } from "../../../ir/operation.ts";
import * as ops from "../../../ops/index.ts";
import { fail } from "../../../util/errors.ts";
import { range } from "../../../util/lists.ts";
import type { OperatorImporter, OperatorTable } from "../../node.ts";
import { checkedAxis } from "../../shared/axes.ts";
import { einsum } from "../../shared/einsum.ts";
import { gemm } from "../../shared/gemm.ts";
import { cumulative } from "../../shared/reader/operators.ts";
import {
  dropAxes,
  maxOver,
  meanOver,
  normL2,
  type Reducer,
  reducer,
  sumOver,
} from "../../shared/reduce.ts";
import { INT32_TYPE, typeAttribute } from "../types.ts";
import { inAnyLayout } from "./layout.ts";
import { axisInput, listInput } from "./operands.ts";

function reduction(reduce: Reducer): OperatorImporter {
  return (node, b) => {
    const { ndim } = node.input(0);
    const given = listInput(node, 1).map((axis) => checkedAxis(axis, ndim));
    const placesIn = (order: readonly number[]): number[] =>
      range(ndim).filter((place) => given.includes(order[place]));
    const result = inAnyLayout(b, [node.input(0)], ([x], order) => reduce(b, x, placesIn(order)));
    return node.flag("keep_dims") ? result : dropAxes(b, result, placesIn(range(ndim)));
  };
}

function indexOfExtreme(operator: Operator<ops.ExtremeAttrs>): OperatorImporter {
  return (node, b) => {
    const axis = axisInput(node, 1, node.input(0).ndim);
    const indices = dropAxes(b, b.apply(operator({ axis }), node.input(0)), [axis]);
    return b.convert(indices, typeAttribute(node, "output_type", "int64_type"));
  };
}

const topK: OperatorImporter = (node, b) => {
  const op = ops.topk({ k: node.constantNumber(1), axis: -1 });
  const [values, indices] = b.elements(b.apply(op, node.input(0)));
  return [values, b.convert(indices, typeAttribute(node, "index_type", "int32_type"))];
};

/** V2 has no threshold on the scores. */
const suppression: OperatorImporter = (node, b) => {
  const [boxes, scores] = [node.input(0), node.input(1)];
  const kept = b.apply(
    ops.nonmaxsuppression({ use_dyn_output: true }),
    b.reshape(boxes, [1, ...boxes.lens]),
    b.reshape(scores, [1, 1, ...scores.lens]),
    node.input(2),
    node.input(3),
    node.optionalInput(4) ?? b.tensor("float_type", []),
  );
  // Each row is an image, a class and a box.
  const [column, axis] = [2, 1].map((it) => b.scalar("int32_type", it));
  return node.emit("Cast", [node.emit("GatherV2", [kept, column, axis])], { DstT: INT32_TYPE });
};

/** `left` and `right` name the attributes that transpose each side. */
function matrixProduct(left: string, right: string): OperatorImporter {
  return (node, b) => {
    const [x, y] = [node.input(0), node.input(1)];
    if (x.ndim < 2 || y.ndim < 2) fail("both inputs must be matrices");
    const type = typeAttribute(node, "Tout", x.type);
    const options = { transposeLeft: node.flag(left), transposeRight: node.flag(right) };
    return gemm(b, b.convert(x, type), b.convert(y, type), undefined, options);
  };
}

export const reductionOperators: OperatorTable = {
  All: reduction(reducer(ops.reduceAll)),
  Any: reduction(reducer(ops.reduceAny)),
  EuclideanNorm: reduction(normL2),
  Max: reduction(maxOver),
  Mean: reduction(meanOver),
  Min: reduction(reducer(ops.reduceMin)),
  Prod: reduction(reducer(ops.reduceProd)),
  Sum: reduction(sumOver),

  ArgMax: indexOfExtreme(ops.argmax),
  ArgMin: indexOfExtreme(ops.argmin),
  Cumprod: cumulative(ops.prefixScanProd),
  Cumsum: cumulative(ops.prefixScanSum),
  LogSoftmax: (node, b) => b.apply(ops.logsoftmax({ axis: -1 }), node.input(0)),
  Softmax: (node, b) => b.apply(ops.softmax({ axis: -1 }), node.input(0)),
  NonMaxSuppressionV2: suppression,
  NonMaxSuppressionV3: suppression,
  TopKV2: topK,

  BatchMatMul: matrixProduct("adj_x", "adj_y"),
  BatchMatMulV2: matrixProduct("adj_x", "adj_y"),
  BatchMatMulV3: matrixProduct("adj_x", "adj_y"),
  Einsum: (node, b) => einsum(b, node.string("equation"), node.inputs),
  MatMul: matrixProduct("transpose_a", "transpose_b"),
};
