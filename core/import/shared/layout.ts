/** Rearrangements of a tensor, composed of views. */
import type { Instruction } from "../../ir/instruction.ts";
import type { Lens } from "../../ir/shape.ts";
import type { Builder } from "../../ops/builder.ts";
import * as ops from "../../ops/index.ts";
import { fail } from "../../util/errors.ts";
import { braces, clamp, invertPermutation, permute, range, sum } from "../../util/lists.ts";

export interface AxisSlice {
  /** Not negative. */
  readonly axis: number;
  readonly start: number;
  readonly end: number;
  readonly step: number;
}

/** As `x[start:end:step]` on each axis: bounds count from the end when negative, and are clipped. */
export function stridedSlice(
  b: Builder,
  x: Instruction,
  slices: readonly AxisSlice[],
): Instruction {
  return slices.reduce((sliced, slice) => sliceAxis(b, sliced, slice), x);
}

function sliceAxis(b: Builder, x: Instruction, { axis, start, end, step }: AxisSlice): Instruction {
  if (step === 0) fail("a step must not be 0");
  const len = x.lens[axis];
  const [from, to] = [start, end].map((bound) => (bound < 0 ? bound + len : bound));
  let part =
    step > 0
      ? b.slice(x, axis, clamp(from, 0, len), clamp(to, 0, len))
      : b.slice(x, axis, clamp(to + 1, 0, len), clamp(from + 1, 0, len));
  const kept = part.lens[axis];
  if (kept <= 1) return part;
  if (step < 0) part = b.apply(ops.reverse({ axes: [axis] }), part);
  const stride = Math.min(Math.abs(step), kept);
  return stride === 1 ? part : b.apply(ops.step({ axes: [axis], steps: [stride] }), part);
}

export function split(b: Builder, x: Instruction, axis: number, sizes: Lens): Instruction[] {
  if (sum(sizes) !== x.lens[axis] || sizes.some((size) => size < 0)) {
    fail(`cannot split an axis of length ${x.lens[axis]} into ${braces(sizes)}`);
  }
  let end = 0;
  return sizes.map((size) => {
    end += size;
    return b.slice(x, axis, end - size, end);
  });
}

/** Joins tensors along a new axis. */
export function stack(b: Builder, parts: readonly Instruction[], axis: number): Instruction {
  const spaced = parts.map((part) => b.reshape(part, part.lens.toSpliced(axis, 0, 1)));
  return b.concat(spaced, axis);
}

export function tile(b: Builder, x: Instruction, repeats: Lens): Instruction {
  if (repeats.length !== x.ndim || repeats.some((count) => count < 0)) {
    fail(`cannot repeat ${braces(x.lens)} by ${braces(repeats)}`);
  }
  const tiled = x.lens.map((len, axis) => len * repeats[axis]);
  // Only an axis that is both long and repeated needs a new one ahead of it.
  const needsPair = (axis: number): boolean => x.lens[axis] !== 1 && repeats[axis] !== 1;
  const spaced = x.lens.flatMap((len, axis) => (needsPair(axis) ? [1, len] : [len]));
  const spread = x.lens.flatMap((len, axis) =>
    needsPair(axis) ? [repeats[axis], len] : [tiled[axis]],
  );
  return b.reshape(b.broadcast(b.reshape(x, spaced), spread), tiled);
}

/** Moves one axis to the place `to`, keeping the others in order. */
export function moveAxis(b: Builder, x: Instruction, from: number, to: number): Instruction {
  return b.transpose(x, range(x.ndim).toSpliced(from, 1).toSpliced(to, 0, from));
}

/** Whether a pixel's place in its block (DCR) or its channel (CRD) varies slowest along the depth. */
export type BlockOrder = "DCR" | "CRD";

/** The axes of {n, channel, row, row in block, column, column in block}, as the deep form has them. */
const DEEP_AXES = { DCR: [0, 3, 5, 1, 2, 4], CRD: [0, 1, 3, 5, 2, 4] };

function checkBlocks(x: Instruction, block: number, divided: Lens): void {
  if (x.ndim === 4 && block >= 1 && divided.every(Number.isInteger)) return;
  fail(`blocks of ${block} do not fit an image of ${braces(x.lens)}`);
}

/** For NCHW images. */
export function depthToSpace(
  b: Builder,
  x: Instruction,
  block: number,
  order: BlockOrder,
): Instruction {
  const [n, depth, rows, columns] = x.lens;
  const channels = depth / block ** 2;
  checkBlocks(x, block, [channels]);
  const deep = b.reshape(x, permute([n, channels, rows, block, columns, block], DEEP_AXES[order]));
  const wide = b.transpose(deep, invertPermutation(DEEP_AXES[order]));
  return b.reshape(wide, [n, channels, rows * block, columns * block]);
}

/** For NCHW images. */
export function spaceToDepth(
  b: Builder,
  x: Instruction,
  block: number,
  order: BlockOrder,
): Instruction {
  const [n, channels] = x.lens;
  const [rows, columns] = x.lens.slice(2).map((len) => len / block);
  checkBlocks(x, block, [rows, columns]);
  const wide = b.reshape(x, [n, channels, rows, block, columns, block]);
  return b.reshape(b.transpose(wide, DEEP_AXES[order]), [n, channels * block ** 2, rows, columns]);
}
