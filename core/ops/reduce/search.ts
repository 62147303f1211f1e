/** Operators that find a number of things which only the data can tell. */
import { Argument, checkTensorSize } from "../../ir/argument.ts";
import { evaluate } from "../../ir/evaluate.ts";
import { splitAt } from "../../ir/indexing.ts";
import { defineOperator } from "../../ir/operation.ts";
import { type Lens, Shape, standardStrides } from "../../ir/shape.ts";
import { range } from "../../util/lists.ts";
import { bool } from "../attributes.ts";
import { gather } from "../movement/gather.ts";
import { optionalAxis } from "../normalize.ts";
import { compareValues } from "./order.ts";

/** A row for each axis, and a column for each element that is not 0; then zeros, up to `columns`. */
function nonzeroIndices(x: Argument, columns?: number): Argument {
  const { lens, elements } = x.shape;
  const values = x.numbers();
  const found = new Uint32Array(elements);
  let count = 0;
  for (let at = 0; at < elements; at++) if (values[at] !== 0) found[count++] = at;
  const width = columns ?? count;
  const result = Argument.zeros(new Shape("int64_type", [lens.length, width]));
  // Writing the low words alone spares a bigint for each index.
  const { buffer, byteOffset, length } = result.data;
  const words = new Uint32Array(buffer, byteOffset, 2 * length);
  standardStrides(lens).forEach((stride, axis) => {
    for (let i = 0; i < count; i++) {
      words[2 * (axis * width + i)] = Math.floor(found[i] / stride) % lens[axis];
    }
  });
  return result;
}

/** Padded with zeros to a column for each element of the input. */
export const nonzero = defineOperator("nonzero", {
  attrs: {},
  arity: 1,
  shape: (_, [x]) => new Shape("int64_type", [x.ndim, x.elements]),
  compute: (_, [x]) => nonzeroIndices(x, x.shape.elements),
});

/** As `nonzero`, with no padding. */
export const dynamicNonzero = defineOperator("dynamic_nonzero", {
  attrs: {},
  arity: 1,
  shape: (_, [x]) =>
    Shape.dynamic("int64_type", [
      { min: x.ndim, max: x.ndim },
      { min: 0, max: x.elements },
    ]),
  compute: (_, [x]) => nonzeroIndices(x),
});

/** The indices along `axis` of each set of equal slices, in the slices' ascending order. */
function equalSlices(x: Argument, lens: Lens, axis: number): number[][] {
  const [outer, length, inner] = splitAt(lens, axis);
  const values = x.values();
  function compare(i: number, j: number): number {
    for (let at = 0; at < outer * inner; at++) {
      const first = Math.floor(at / inner) * length * inner + (at % inner);
      const order = compareValues(values[first + i * inner], values[first + j * inner]);
      if (order !== 0) return order;
    }
    return 0;
  }
  const groups: number[][] = [];
  for (const index of range(length).sort(compare)) {
    const last = groups.at(-1);
    if (last && compare(last[0], index) === 0) last.push(index);
    else groups.push([index]);
  }
  return groups;
}

function indexList(values: readonly number[]): Argument {
  return Argument.from(new Shape("int64_type", [values.length]), values);
}

/**
 * A tuple of the distinct slices along `axis` (with none, the distinct elements), where each first
 * appears, which of them each input slice is, and how often each appears.
 */
export const unique = defineOperator("unique", {
  attrs: { axis: optionalAxis(), sorted: bool(true) },
  arity: 1,
  shape({ axis }, [x]) {
    const lens = axis === undefined ? [x.elements] : x.lens;
    const length = lens[axis ?? 0];
    const count = { min: Math.min(length, 1), max: length };
    const dims = lens.map((len) => ({ min: len, max: len })).with(axis ?? 0, count);
    const list = Shape.dynamic("int64_type", [count]);
    return Shape.tuple([Shape.dynamic(x.type, dims), list, list, list]);
  },
  compute(attrs, [x]) {
    const [lens, axis] =
      attrs.axis === undefined ? [[x.shape.elements], 0] : [x.shape.lens, attrs.axis];
    // Empty slices take no memory, but each has an entry in the inverse.
    checkTensorSize(new Shape("int64_type", [lens[axis]]));
    const groups = equalSlices(x, lens, axis);
    if (!attrs.sorted) groups.sort((a, b) => a[0] - b[0]);
    const inverse = range(lens[axis]);
    for (const [place, group] of groups.entries()) {
      for (const index of group) inverse[index] = place;
    }
    const firsts = indexList(groups.map((group) => group[0]));
    const distinct = evaluate(gather({ axis }), [x.reshape(lens), firsts]);
    const counts = indexList(groups.map((group) => group.length));
    return Argument.tuple([distinct, firsts, indexList(inverse), counts]);
  },
});
