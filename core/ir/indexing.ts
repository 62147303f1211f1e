/** Walking the elements of strided tensors in row-major order. */
import { product } from "../util/lists.ts";
import type { TypedArray } from "./dtype.ts";
import type { Lens } from "./shape.ts";

/** Visits every index within `lens`. The index array is reused, so copy it to keep it. */
export function forEachIndex(lens: Lens, visit: (index: number[], position: number) => void): void {
  const index = lens.map(() => 0);
  const count = product(lens);
  for (let position = 0; position < count; position++) {
    visit(index, position);
    for (let axis = lens.length - 1; axis >= 0 && ++index[axis] === lens[axis]; axis--) {
      index[axis] = 0;
    }
  }
}

export function offsetOf(index: Lens, strides: Lens): number {
  let offset = 0;
  for (let axis = 0; axis < index.length; axis++) offset += index[axis] * strides[axis];
  return offset;
}

/** The element counts before, along and after `axis`. */
export function splitAt(lens: Lens, axis: number): [outer: number, length: number, inner: number] {
  return [product(lens.slice(0, axis)), lens[axis], product(lens.slice(axis + 1))];
}

export interface LoopNest {
  readonly lens: number[];
  /** One list for each operand. */
  readonly strides: number[][];
}

/** The fewest loops that visit the same elements of every operand, in the same order. */
export function mergeAxes(lens: Lens, strides: readonly Lens[]): LoopNest {
  const nest: LoopNest = { lens: [], strides: strides.map(() => []) };
  for (let axis = 0; axis < lens.length; axis++) {
    const len = lens[axis];
    if (len === 1) continue;
    let at = nest.lens.length - 1;
    const joins = at >= 0 && strides.every((s, i) => nest.strides[i][at] === s[axis] * len);
    if (joins) nest.lens[at] *= len;
    else at = nest.lens.push(len) - 1;
    for (let i = 0; i < strides.length; i++) nest.strides[i][at] = strides[i][axis];
  }
  return nest;
}

/** Rows shorter than this are copied faster by a loop than by a call. */
const SHORT_ROW = 32;

/** Copies a block of `lens` elements between two arrays of the same kind. */
export function copyStrided(
  lens: Lens,
  target: TypedArray,
  targetStrides: Lens,
  source: TypedArray,
  sourceStrides: Lens,
): void {
  if (lens.includes(0)) return;
  const nest = mergeAxes(lens, [targetStrides, sourceStrides]);
  const length = nest.lens.pop() ?? 1;
  const [toStep, fromStep] = nest.strides.map((strides) => strides.pop() ?? 1);
  const [to, from] = [target, source] as Float64Array[]; // elements are only moved, never read
  const wholeRows = toStep === 1 && fromStep === 1 && length >= SHORT_ROW;
  forEachIndex(nest.lens, (index) => {
    const write = offsetOf(index, nest.strides[0]);
    const read = offsetOf(index, nest.strides[1]);
    if (wholeRows) to.set(from.subarray(read, read + length), write);
    else for (let i = 0; i < length; i++) to[write + i * toStep] = from[read + i * fromStep];
  });
}
