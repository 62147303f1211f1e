/** What a file may ask of a reader. docs/limits.md lists these. */
import { checkTensorSize } from "../../../ir/argument.ts";
import type { DType } from "../../../ir/dtype.ts";
import { type Lens, Shape } from "../../../ir/shape.ts";
import { checkedLens } from "../../../ops/movement/define.ts";
import { fail } from "../../../util/errors.ts";

const MAX_RANK = 32;

/** Subgraphs and function calls, counted together. */
export const MAX_NESTING = 64;

/** Functions that each call the next twice would otherwise turn a few kilobytes into billions. */
const MAX_INLINED_NODES = 200_000;

/** Of the axes, lengths or sizes that one input gives an operator, and so of the parts of a split. */
export const LONGEST_LIST = 100_000;

export function checkNesting(depth: number): void {
  if (depth <= MAX_NESTING) return;
  fail(`its subgraphs and functions nest deeper than the limit of ${MAX_NESTING}`);
}

export function checkInlinedNodes(count: number): void {
  if (count <= MAX_INLINED_NODES) return;
  fail(`its functions expand to more than the limit of ${MAX_INLINED_NODES} nodes`);
}

export function checkRankLimit(rank: number): void {
  if (rank > MAX_RANK) fail(`it has ${rank} axes, and the limit is ${MAX_RANK}`);
}

export function lensWithinLimits(lens: Lens): Lens {
  checkRankLimit(lens.length);
  return checkedLens(lens);
}

export function shapeWithinLimits(type: DType, lens: Lens): Shape {
  const shape = new Shape(type, lensWithinLimits(lens));
  checkTensorSize(shape);
  return shape;
}
