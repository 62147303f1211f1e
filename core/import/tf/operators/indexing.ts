/** Operators that read, write or mask by position. */
import type { Instruction } from "../../../ir/instruction.ts";
import type { Builder } from "../../../ops/builder.ts";
import { checkMinRank } from "../../../ops/checks.ts";
import * as ops from "../../../ops/index.ts";
import { fail } from "../../../util/errors.ts";
import { range } from "../../../util/lists.ts";
import type { ModelNode, OperatorImporter, OperatorTable } from "../../node.ts";
import { checkedAxis } from "../../shared/axes.ts";
import { isAtMost } from "../../shared/compare.ts";
import { diagonalOffsets, oneHot } from "../../shared/indexing.ts";
import { moveAxis } from "../../shared/layout.ts";
import { axisInput, lensInput } from "./operands.ts";

function gather(node: ModelNode, b: Builder, axis: number): Instruction {
  const [x, indices] = [node.input(0), node.input(1)];
  const given = node.number("batch_dims", 0);
  const batch = given < 0 ? given + indices.ndim : given;
  if (batch === 0) return b.apply(ops.gather({ axis }), x, indices);
  if (batch < 0 || batch > Math.min(axis, indices.ndim)) fail(`batch_dims cannot be ${given}`);
  const tuples = b.reshape(indices, [...indices.lens, 1]);
  const picked = b.apply(ops.gathernd({ batch_dims: batch }), moveAxis(b, x, axis, batch), tuples);
  // The axes that lay between the batch and `axis` go back ahead of the indices' own.
  const end = indices.ndim + axis - batch;
  const middle = [...range(indices.ndim, end), ...range(batch, indices.ndim)];
  return b.transpose(picked, [...range(batch), ...middle, ...range(end, picked.ndim)]);
}

const oneHotNode: OperatorImporter = (node, b) => {
  const indices = node.input(0);
  const [depth] = lensInput(node, 1, 1);
  const axis = checkedAxis(node.number("axis", -1), indices.ndim + 1);
  return oneHot(b, indices, depth, axis, node.input(2), node.input(3));
};

/** A negative count of diagonals keeps the whole triangle. */
const bandPart: OperatorImporter = (node, b) => {
  const x = node.input(0);
  checkMinRank(x.shape, 2);
  const [rows, columns] = x.lens.slice(-2);
  const [below, above] = [rows, columns].map((all, i) => {
    const count = node.constantNumber(i + 1);
    return count < 0 ? all : Math.min(count, all);
  });
  const offsets = diagonalOffsets(b, rows, columns);
  const sides = [isAtMost(b, offsets, above), isAtMost(b, b.apply(ops.neg(), offsets), below)];
  return b.map(ops.where(), b.map(ops.logicalAnd(), ...sides), x, 0);
};

const scatterNd: OperatorImporter = (node, b) => {
  const [indices, updates] = [node.input(0), node.input(1)];
  const zeros = b.scalar(updates.type, 0, lensInput(node, 2));
  return b.apply(ops.scatterndAdd(), zeros, indices, updates);
};

export const indexingOperators: OperatorTable = {
  Gather: (node, b) => gather(node, b, 0),
  GatherNd: (node, b) => b.apply(ops.gathernd(), node.input(0), node.input(1)),
  GatherV2: (node, b) => gather(node, b, axisInput(node, 2, node.input(0).ndim)),
  MatrixBandPart: bandPart,
  OneHot: oneHotNode,
  ScatterNd: scatterNd,
  TensorScatterAdd: (node, b) => b.apply(ops.scatterndAdd(), ...node.inputs),
  TensorScatterUpdate: (node, b) => b.apply(ops.scatterndNone(), ...node.inputs),
  Where(node, b) {
    const coordinates = b.apply(ops.dynamicNonzero(), node.input(0));
    return node.emit("Transpose", [coordinates, b.tensor("int32_type", [1, 0])]);
  },
};
