/** Reading at indices that come from data. */
import type { Argument } from "../../ir/argument.ts";
import { forEachIndex, offsetOf, splitAt } from "../../ir/indexing.ts";
import { defineOperator } from "../../ir/operation.ts";
import { type Lens, type Shape, standardStrides } from "../../ir/shape.ts";
import { fail } from "../../util/errors.ts";
import { braces, product, sameList } from "../../util/lists.ts";
import { int } from "../attributes.ts";
import { axis } from "../normalize.ts";

/** An index from data, counted from the end when negative. */
export function checkedIndex(index: number, length: number): number {
  if (index >= -length && index < length) return Math.trunc(index < 0 ? index + length : index);
  return fail(`index ${index} is out of range for an axis of length ${length}`);
}

export const gather = defineOperator("gather", {
  attrs: { axis: axis(0) },
  arity: 2,
  shape: ({ axis }, [x, indices]) => x.withLens(x.lens.toSpliced(axis, 1, ...indices.lens)),
  compute({ axis }, [x, indices], { shape }) {
    const [, length, inner] = splitAt(x.shape.lens, axis);
    const rows = new Float64Array(indices.numbers()).map((index) => checkedIndex(index, length));
    return x.take(shape.lens, (position) => {
      const row = Math.floor(position / inner);
      const outer = Math.floor(row / rows.length);
      return (outer * length + rows[row % rows.length]) * inner + (position % inner);
    });
  },
});

export function checkElementIndices(x: Shape, indices: Shape, axis: number): void {
  const fits = indices.lens.every((len, i) => i === axis || len <= x.lens[i]);
  if (fits && indices.ndim === x.ndim) return;
  fail(`indices of ${braces(indices.lens)} do not fit ${braces(x.lens)} off axis ${axis}`);
}

/**
 * The row-major position within `lens` that each index names: its own place, but for `axis`. It is
 * NaN where `resolve` gives NaN.
 */
export function elementPositions(
  lens: Lens,
  indices: Argument,
  axis: number,
  resolve = checkedIndex,
): Float64Array {
  const strides = standardStrides(lens);
  const positions = Float64Array.from(indices.numbers());
  forEachIndex(indices.shape.lens, (index, at) => {
    const moved = resolve(positions[at], lens[axis]) - index[axis];
    positions[at] = offsetOf(index, strides) + moved * strides[axis];
  });
  return positions;
}

/** ONNX's GatherElements, and numpy's `take_along_axis`. */
export const gatherElements = defineOperator("gather_elements", {
  attrs: { axis: axis(0) },
  arity: 2,
  shape({ axis }, [x, indices]) {
    checkElementIndices(x, indices, axis);
    return x.withLens(indices.lens);
  },
  compute({ axis }, [x, indices], { shape }) {
    const positions = elementPositions(x.shape.lens, indices, axis);
    return x.take(shape.lens, (position) => positions[position]);
  },
});

/** The lengths of what `indices` picks from `x`, where its last axis holds tuples of indices. */
export function pickedLens(x: Shape, indices: Shape, batchDims: number): Lens {
  const width = indices.lens[indices.ndim - 1];
  const fits =
    batchDims >= 0 &&
    batchDims < indices.ndim &&
    batchDims + width <= x.ndim &&
    sameList(x.lens.slice(0, batchDims), indices.lens.slice(0, batchDims));
  if (fits) return [...indices.lens.slice(0, -1), ...x.lens.slice(batchDims + width)];
  return fail(`indices of ${braces(indices.lens)} do not fit ${braces(x.lens)}`);
}

/** From a row-major position in what `indices` picks, to the same within `lens`. */
export function pickedPositions(
  lens: Lens,
  indices: Argument,
  batchDims: number,
): (position: number) => number {
  const [tupleLens, width] = [indices.shape.lens.slice(0, -1), indices.shape.lens.at(-1) ?? 0];
  const perBatch = product(tupleLens.slice(batchDims));
  const inner = product(lens.slice(batchDims + width));
  const values = indices.numbers();
  const rows = Float64Array.from({ length: product(tupleLens) }, (_, tuple) => {
    let row = Math.floor(tuple / perBatch);
    for (let i = 0; i < width; i++) {
      const length = lens[batchDims + i];
      row = row * length + checkedIndex(values[tuple * width + i], length);
    }
    return row;
  });
  return (position) => rows[Math.floor(position / inner)] * inner + (position % inner);
}

export const gathernd = defineOperator("gathernd", {
  attrs: { batch_dims: int(0) },
  arity: 2,
  shape: ({ batch_dims }, [x, indices]) => x.withLens(pickedLens(x, indices, batch_dims)),
  compute: ({ batch_dims }, [x, indices], { shape }) =>
    x.take(shape.lens, pickedPositions(x.shape.lens, indices, batch_dims)),
});
