/** Matrix products, and softmax. */
import type { Instruction } from "../../../../ir/instruction.ts";
import type { Operator } from "../../../../ir/operation.ts";
import type { Builder } from "../../../../ops/builder.ts";
import { checkMinRank } from "../../../../ops/checks.ts";
import * as ops from "../../../../ops/index.ts";
import { checkLens, checkRank } from "../../../../ops/nn/operands.ts";
import { fail } from "../../../../util/errors.ts";
import { product, range } from "../../../../util/lists.ts";
import type { ModelNode, OperatorImporter, OperatorTable } from "../../../node.ts";
import { checkedAxis } from "../../../shared/axes.ts";
import { iota } from "../../../shared/constants.ts";
import { gemm, transposeMatrices } from "../../../shared/gemm.ts";

export function generalProduct(node: ModelNode, b: Builder): Instruction {
  const [left, right] = [node.input(0), node.input(1)];
  // From opset 29, A may be a vector or a batch of matrices.
  checkMinRank(left.shape, 1);
  checkRank("B", right, 2);
  return gemm(b, left, right, node.optionalInput(2), {
    alpha: node.number("alpha", 1),
    beta: node.number("beta", 1),
    transposeLeft: node.flag("transA") && left.ndim > 1,
    transposeRight: node.flag("transB"),
  });
}

/** Multiplies each token by the matrices of the experts that it selects. */
function groupedProduct(node: ModelNode, b: Builder): Instruction {
  const [x, stored, choices] = range(3).map((i) => node.input(i));
  checkRank("the weights", stored, 3);
  checkRank("group_indices", choices, 2);
  const weights = node.flag("transB") ? transposeMatrices(b, stored) : stored;
  const [[groups, depth, width], [tokens, selections]] = [weights.lens, choices.lens];
  checkLens("the input", x, [tokens, depth]);
  const chosen = (table: Instruction): Instruction => b.apply(ops.gather(), table, choices);
  let result: Instruction;
  // Few tokens fetch their own matrices. Many go through every expert, and then pick their rows.
  if (tokens * selections <= groups) {
    const rows = b.matmul(b.reshape(x, [tokens, 1, 1, depth]), chosen(weights));
    result = b.reshape(rows, [tokens, selections, width]);
  } else {
    const rows = b.reshape(b.matmul(x, weights), [groups * tokens, width]);
    const indices = b.add(b.mul(choices, tokens), iota(b, choices.type, tokens, 1));
    result = b.apply(ops.gather(), rows, indices);
  }
  const bias = node.optionalInput(3);
  return bias ? b.add(result, chosen(bias)) : result;
}

/** Before opset 13, every axis from `axis` on is normalised together. */
function softmaxWith(operator: Operator<{ axis: number }>): OperatorImporter {
  return (node, b) => {
    const x = node.input(0);
    const axis = checkedAxis(node.number("axis", node.opset < 13 ? 1 : -1), x.ndim);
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
  GroupedMatMul: groupedProduct,
  Softmax: softmaxWith(ops.softmax),
  LogSoftmax: softmaxWith(ops.logsoftmax),
};
