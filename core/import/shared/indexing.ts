/** Compositions that compare or read by position. Axes are not negative. */
import type { Instruction } from "../../ir/instruction.ts";
import type { Builder, Value } from "../../ops/builder.ts";
import * as ops from "../../ops/index.ts";
import { isEqual } from "./compare.ts";
import { iota } from "./constants.ts";

/** `on` where an index equals the place along the new `axis`, and `off` elsewhere. */
export function oneHot(
  b: Builder,
  indices: Instruction,
  depth: number,
  axis: number,
  on: Instruction,
  off: Value,
): Instruction {
  const spaced = b.reshape(b.convert(indices, "int64_type"), indices.lens.toSpliced(axis, 0, 1));
  const hot = isEqual(b, spaced, iota(b, "int64_type", depth, indices.ndim - axis));
  return b.map(ops.where(), hot, on, off);
}

/** For each element of a matrix, how far above the main diagonal it lies, as int32. */
export function diagonalOffsets(b: Builder, rows: number, columns: number): Instruction {
  return b.sub(iota(b, "int32_type", columns), iota(b, "int32_type", rows, 1));
}
