/** Operators that cut, join and pad. */
import type { Instruction } from "../../../ir/instruction.ts";
import type { Lens } from "../../../ir/shape.ts";
import type { Builder } from "../../../ops/builder.ts";
import * as ops from "../../../ops/index.ts";
import { checkedLens } from "../../../ops/movement/define.ts";
import { fail } from "../../../util/errors.ts";
import { braces, permute, range, repeat, sum } from "../../../util/lists.ts";
import type { ModelNode, OperatorImporter, OperatorTable } from "../../node.ts";
import { checkedAxis } from "../../shared/axes.ts";
import { type AxisSlice, split, stack, stridedSlice } from "../../shared/layout.ts";
import { pad } from "../../shared/pad.ts";
import { dropAxes } from "../../shared/reduce.ts";
import { inAnyLayout } from "./layout.ts";
import { axisInput, listInput, unzip } from "./operands.ts";

const MAX_PARTS = 1 << 16;

const slice: OperatorImporter = (node, b) => {
  const x = node.input(0);
  const [starts, sizes] = [1, 2].map((i) => listInput(node, i, x.ndim));
  const slices = x.lens.map((len, axis) => {
    const start = starts[axis];
    const end = sizes[axis] === -1 ? len : start + sizes[axis];
    if (start >= 0 && start <= end && end <= len) return { axis, start, end, step: 1 };
    return fail(`${braces(sizes)} at ${braces(starts)} does not fit ${braces(x.lens)}`);
  });
  return stridedSlice(b, x, slices);
};

/** Python's subscripts. Each mask has a bit for each entry between the brackets. */
const subscript: OperatorImporter = (node, b) => {
  const x = node.input(0);
  const count = node.input(1).shape.elements;
  const [starts, ends, steps] = [1, 2, 3].map((i) => listInput(node, i, count));
  const has = (mask: string, entry: number): boolean =>
    entry < 32 && ((node.number(`${mask}_mask`, 0) >> entry) & 1) === 1;
  const indexed = range(count).filter((i) => !has("ellipsis", i) && !has("new_axis", i)).length;
  if (indexed > x.ndim) fail(`${indexed} subscripts are too many for ${braces(x.lens)}`);
  if (range(count).filter((i) => has("ellipsis", i)).length > 1) fail("it has two ellipses");

  const slices: AxisSlice[] = [];
  /** For each axis of the result, the input's axis; undefined for a new one. */
  const sources: (number | undefined)[] = [];
  let axis = 0;
  for (const i of range(count)) {
    if (has("ellipsis", i)) {
      for (let skipped = indexed; skipped < x.ndim; skipped++) sources.push(axis++);
    } else if (has("new_axis", i)) {
      sources.push(undefined);
    } else if (has("shrink_axis", i)) {
      const start = starts[i] < 0 ? starts[i] + x.lens[axis] : starts[i];
      if (start < 0 || start >= x.lens[axis]) fail(`index ${starts[i]} is outside axis ${axis}`);
      slices.push({ axis: axis++, start, end: start + 1, step: 1 });
    } else {
      const far = steps[i] > 0 ? Infinity : -Infinity;
      const [start, end] = [has("begin", i) ? -far : starts[i], has("end", i) ? far : ends[i]];
      slices.push({ axis, start, end, step: steps[i] });
      sources.push(axis++);
    }
  }
  const part = stridedSlice(b, x, slices);
  const lens = sources.map((source) => (source === undefined ? 1 : part.lens[source]));
  return b.reshape(part, [...lens, ...part.lens.slice(axis)]);
};

function concat(node: ModelNode, b: Builder, axisPlace: number): Instruction {
  const parts = node.inputs.toSpliced(axisPlace, 1);
  const { ndim } = parts[0] ?? fail("it has nothing to join");
  const axis = axisInput(node, axisPlace, ndim);
  if (parts.some((part) => part.ndim !== ndim)) fail("its inputs differ in rank");
  return inAnyLayout(b, parts, (inputs, order) => b.concat(inputs, order.indexOf(axis)));
}

const pack: OperatorImporter = (node, b) => {
  const axis = checkedAxis(node.number("axis", 0), node.input(0).ndim + 1);
  return stack(b, node.inputs, axis);
};

function splitEvenly(b: Builder, x: Instruction, axis: number, count: number): Instruction[] {
  if (count < 1 || count > MAX_PARTS || !Number.isInteger(count) || x.lens[axis] % count !== 0) {
    fail(`cannot split an axis of length ${x.lens[axis]} into ${count} equal parts`);
  }
  return split(b, x, axis, repeat(x.lens[axis] / count, count));
}

const unpack: OperatorImporter = (node, b) => {
  const x = node.input(0);
  const axis = checkedAxis(node.number("axis", 0), x.ndim);
  const count = node.number("num");
  if (count !== x.lens[axis]) fail(`num is ${count}, but the axis has length ${x.lens[axis]}`);
  return splitEvenly(b, x, axis, count).map((part) => dropAxes(b, part, [axis]));
};

const splitBySizes: OperatorImporter = (node, b) => {
  const x = node.input(0);
  const [sizes, axis] = [listInput(node, 1), axisInput(node, 2, x.ndim)];
  const open = sizes.indexOf(-1);
  return split(b, x, axis, open < 0 ? sizes : sizes.with(open, x.lens[axis] - sum(sizes) - 1));
};

function paddings(node: ModelNode): [Lens, Lens] {
  return unzip(checkedLens(listInput(node, 1, 2 * node.input(0).ndim)));
}

function padded(node: ModelNode, b: Builder, mode: "constant" | "reflect"): Instruction {
  const sides = paddings(node);
  return inAnyLayout(b, [node.input(0)], ([x], order) => {
    const pads = sides.flatMap((side) => permute(side, order));
    return pad(b, x, pads, mode, node.optionalInput(2));
  });
}

/** SYMMETRIC repeats the edge, and REFLECT does not. */
const mirrorPad: OperatorImporter = (node, b) => {
  const reflects = node.choice("mode", ["REFLECT", "SYMMETRIC"]) === "REFLECT";
  const [before, after] = paddings(node);
  const { lens } = node.input(0);
  const room = lens.map((len) => Math.max(reflects ? len - 1 : len, 0));
  if (room.some((most, axis) => Math.max(before[axis], after[axis]) > most)) {
    fail(`the padding is wider than ${braces(lens)} can mirror`);
  }
  if (reflects) return padded(node, b, "reflect");
  return lens.reduce((x, len, axis) => {
    const mirrored = (start: number, end: number): Instruction[] =>
      start < end ? [b.apply(ops.reverse({ axes: [axis] }), b.slice(x, axis, start, end))] : [];
    return b.concat([...mirrored(0, before[axis]), x, ...mirrored(len - after[axis], len)], axis);
  }, node.input(0));
};

const roll: OperatorImporter = (node, b) => {
  const shifts = listInput(node, 1);
  return listInput(node, 2, shifts.length).reduce((x, given, i) => {
    const axis = checkedAxis(given, x.ndim);
    const len = x.lens[axis];
    if (len === 0 || shifts[i] % len === 0) return x;
    const wrapped = ((shifts[i] % len) + len) % len;
    return b.concat(split(b, x, axis, [len - wrapped, wrapped]).reverse(), axis);
  }, node.input(0));
};

export const slicingOperators: OperatorTable = {
  Slice: slice,
  StridedSlice: subscript,
  Roll: roll,
  ReverseV2(node, b) {
    const x = node.input(0);
    const axes = listInput(node, 1).map((axis) => checkedAxis(axis, x.ndim));
    return axes.length > 0 ? b.apply(ops.reverse({ axes }), x) : x;
  },

  Concat: (node, b) => concat(node, b, 0),
  ConcatV2: (node, b) => concat(node, b, node.inputs.length - 1),
  Pack: pack,
  Split: (node, b) =>
    splitEvenly(b, node.input(1), axisInput(node, 0, node.input(1).ndim), node.number("num_split")),
  SplitV: splitBySizes,
  Unpack: unpack,

  MirrorPad: mirrorPad,
  Pad: (node, b) => padded(node, b, "constant"),
  PadV2: (node, b) => padded(node, b, "constant"),
};
