/** Operators that read, write or mask by position. */
import type { Instruction } from "../../../../ir/instruction.ts";
import type { Builder } from "../../../../ops/builder.ts";
import { checkMinRank } from "../../../../ops/checks.ts";
import * as ops from "../../../../ops/index.ts";
import { checkedLens } from "../../../../ops/movement/define.ts";
import { fail } from "../../../../util/errors.ts";
import { braces, clamp, product, repeat, sameList } from "../../../../util/lists.ts";
import type { ModelNode, OperatorImporter, OperatorTable } from "../../../node.ts";
import { checkedAxis } from "../../../shared/axes.ts";
import { isAtMost, isEqual, isLess } from "../../../shared/compare.ts";
import { iota } from "../../../shared/constants.ts";
import { diagonalOffsets, oneHot } from "../../../shared/indexing.ts";
import { split } from "../../../shared/layout.ts";
import { axisOf, scalarInput, typeAttribute } from "../operands.ts";

const SCATTERS = {
  none: { elements: ops.scatterNone, slices: ops.scatterndNone },
  add: { elements: ops.scatterAdd, slices: ops.scatterndAdd },
  mul: { elements: ops.scatterMul, slices: ops.scatterndMul },
  min: { elements: ops.scatterMin, slices: ops.scatterndMin },
  max: { elements: ops.scatterMax, slices: ops.scatterndMax },
  mean: { elements: ops.scatterMean, slices: ops.scatterndMean },
};

type Reduction = keyof typeof SCATTERS;

function scattersOf(node: ModelNode): (typeof SCATTERS)[Reduction] {
  return SCATTERS[node.choice("reduction", Object.keys(SCATTERS) as Reduction[])];
}

const scatterElements: OperatorImporter = (node, b) =>
  b.apply(scattersOf(node).elements({ axis: axisOf(node, 0) }), ...node.inputs);

/** An input with one integer for each item of a batch, on an axis that `trailing` axes follow. */
function perItem(b: Builder, list: Instruction, batch: number, trailing: number): Instruction {
  if (!sameList(list.lens, [batch])) {
    fail(`a batch of ${batch} needs as many integers, but got ${braces(list.lens)}`);
  }
  return b.reshape(b.convert(list, "int64_type"), [batch, ...repeat(1, trailing)]);
}

const tensorScatter: OperatorImporter = (node, b) => {
  const [cache, update] = [node.input(0), node.input(1)];
  const axis = axisOf(node, -2);
  const [capacity, length] = [cache.lens[axis], update.lens[axis]];
  if (axis === 0) fail("axis must not be the batch axis");
  if (!sameList(update.lens, cache.lens.with(axis, length)) || length > capacity) {
    fail(`an update of ${braces(update.lens)} does not fit a cache of ${braces(cache.lens)}`);
  }
  const batch = cache.lens[0];
  const groups = product(cache.lens.slice(1, axis));
  const inner = product(cache.lens.slice(axis + 1));
  const starts = node.optionalInput(2) ?? b.scalar("int64_type", 0, [batch]);
  let places = b.add(perItem(b, starts, batch, 3), iota(b, "int64_type", length, 1));
  if (node.choice("mode", ["linear", "circular"]) === "circular") {
    places = b.map(ops.mod(), places, capacity);
  }
  const parts = [iota(b, "int64_type", batch, 3), iota(b, "int64_type", groups, 2), places];
  const coordinates = parts.map((part) => b.broadcast(part, [batch, groups, length, 1]));
  const indices = b.concat(coordinates, 3);
  const [rows, newRows] = [cache, update].map((it) =>
    b.reshape(it, [batch, groups, it.lens[axis], inner]),
  );
  return b.reshape(b.apply(ops.scatterndNone(), rows, indices, newRows), cache.lens);
};

const reverseSequence: OperatorImporter = (node, b) => {
  const x = node.input(0);
  checkMinRank(x.shape, 2);
  const [time, batch] = [node.number("time_axis", 0), node.number("batch_axis", 1)];
  if (time + batch !== 1 || time * batch !== 0) fail("time_axis and batch_axis must be 0 and 1");
  const given = perItem(b, node.input(1), x.lens[batch], x.ndim - batch - 1);
  // A negative length becomes one that is too long, so that the gather refuses both.
  const lengths = b.map(ops.where(), isLess(b, given, 0), x.lens[time] + 1, given);
  const steps = iota(b, "int64_type", x.lens[time], x.ndim - time - 1);
  const mirrored = b.sub(b.sub(lengths, 1), steps);
  const sources = b.map(ops.where(), isLess(b, steps, lengths), mirrored, steps);
  return b.apply(ops.gatherElements({ axis: time }), x, b.broadcast(sources, x.lens));
};

const oneHotNode: OperatorImporter = (node, b) => {
  const indices = b.convert(node.input(0), "int64_type");
  const [depth] = checkedLens([Math.trunc(node.constantNumber(1))]);
  const axis = checkedAxis(node.number("axis", -1), indices.ndim + 1);
  const values = node.input(2);
  if (values.shape.elements !== 2) fail("values must hold two elements, off and on");
  const [off, on] = split(b, b.reshape(values, [2]), 0, [1, 1]);
  const wrapped = b.map(ops.where(), isLess(b, indices, 0), b.add(indices, depth), indices);
  return oneHot(b, wrapped, depth, axis, on, off);
};

const trilu: OperatorImporter = (node, b) => {
  const x = node.input(0);
  checkMinRank(x.shape, 2);
  const [rows, columns] = x.lens.slice(-2);
  const given = scalarInput(node, b, 1) ?? b.scalar("int64_type", 0);
  const k = b.convert(b.map(ops.clip(), given, -rows, columns), "int32_type");
  const offsets = diagonalOffsets(b, rows, columns);
  const kept = node.flag("upper", true) ? isAtMost(b, k, offsets) : isAtMost(b, offsets, k);
  return b.map(ops.where(), kept, x, 0);
};

const eyeLike: OperatorImporter = (node, b) => {
  const { lens, type } = node.input(0);
  if (lens.length !== 2) fail(`needs a matrix, but got ${braces(lens)}`);
  const [rows, columns] = lens;
  const k = clamp(node.number("k", 0), -rows, columns);
  const onDiagonal = isEqual(b, diagonalOffsets(b, rows, columns), k);
  return b.convert(onDiagonal, typeAttribute(node, "dtype", type));
};

export const indexingOperators: OperatorTable = {
  Gather: (node, b) => b.apply(ops.gather({ axis: axisOf(node, 0) }), ...node.inputs),
  GatherElements: (node, b) =>
    b.apply(ops.gatherElements({ axis: axisOf(node, 0) }), ...node.inputs),
  GatherND: (node, b) =>
    b.apply(ops.gathernd({ batch_dims: node.number("batch_dims", 0) }), ...node.inputs),
  ScatterElements: scatterElements,
  ScatterND: (node, b) => b.apply(scattersOf(node).slices(), ...node.inputs),
  TensorScatter: tensorScatter,
  ReverseSequence: reverseSequence,
  OneHot: oneHotNode,
  Trilu: trilu,
  EyeLike: eyeLike,
};
