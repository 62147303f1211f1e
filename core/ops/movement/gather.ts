import { splitAt } from "../../ir/indexing.ts";
import { defineOperator } from "../../ir/operation.ts";
import { fail } from "../../util/errors.ts";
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
    const rows = Array.from(indices.numbers(), (index) => checkedIndex(index, length));
    return x.take(shape.lens, (position) => {
      const row = Math.floor(position / inner);
      const outer = Math.floor(row / rows.length);
      return (outer * length + rows[row % rows.length]) * inner + (position % inner);
    });
  },
});
