import type { Instruction } from "../../../../ir/instruction.ts";
import type { Operator } from "../../../../ir/operation.ts";
import type { Builder } from "../../../../ops/builder.ts";
import * as ops from "../../../../ops/index.ts";
import { normalizeIndex } from "../../../../ops/normalize.ts";
import { fail } from "../../../../util/errors.ts";
import { braces, product } from "../../../../util/lists.ts";
import type { ModelNode, OperatorImporter, OperatorTable } from "../../../node.ts";
import { gemm } from "../../../shared/gemm.ts";

export function generalProduct(node: ModelNode, b: Builder): Instruction {
  const [left, right] = [node.input(0), node.input(1)];
  if (left.ndim !== 2 || right.ndim !== 2) {
    fail(`needs two matrices, but got ${braces(left.lens)} and ${braces(right.lens)}`);
  }
  return gemm(b, left, right, node.optionalInput(2), {
    alpha: node.number("alpha", 1),
    beta: node.number("beta", 1),
    transposeLeft: node.flag("transA"),
    transposeRight: node.flag("transB"),
  });
}

/** Before opset 13, every axis from `axis` on is normalised together. */
function softmaxWith(operator: Operator<{ axis: number }>): OperatorImporter {
  return (node, b) => {
    const x = node.input(0);
    const axis = normalizeIndex(node.number("axis", node.opset < 13 ? 1 : -1), x.ndim);
    if (node.opset >= 13) return b.apply(operator({ axis }), x);
    const rows = b.reshape(x, [...x.lens.slice(0, axis), product(x.lens.slice(axis))]);
    return b.reshape(b.apply(operator({ axis }), rows), x.lens);
  };
}

export const linearOperators: OperatorTable = {
  MatMul(node, b) {
    const [left, right] = [node.input(0), node.input(1)];
    if (left.ndim === 0 || right.ndim === 0) fail("cannot multiply a scalar as a matrix");
    return b.matmul(left, right);
  },
  Gemm: generalProduct,
  Softmax: softmaxWith(ops.softmax),
  LogSoftmax: softmaxWith(ops.logsoftmax),
};
