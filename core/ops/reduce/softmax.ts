import { Argument } from "../../ir/argument.ts";
import { splitAt } from "../../ir/indexing.ts";
import { defineOperator, type Operator } from "../../ir/operation.ts";
import { axis } from "../normalize.ts";

/** `finish` gets an element less its row's maximum, and the sum of the exponentials of those. */
function normalizing(
  name: string,
  finish: (shifted: number, total: number) => number,
): Operator<{ axis: number }> {
  return defineOperator(name, {
    attrs: { axis: axis(1) },
    arity: 1,
    shape: (_, [x]) => x.asStandard(),
    compute({ axis }, [x], { shape }) {
      const [outer, length, inner] = splitAt(shape.lens, axis);
      const values = x.numbers();
      const result = new Float64Array(values.length);
      for (let row = 0; row < outer * inner; row++) {
        const first = Math.floor(row / inner) * length * inner + (row % inner);
        const end = first + length * inner;
        let [peak, total] = [-Infinity, 0];
        for (let i = first; i < end; i += inner) peak = Math.max(peak, values[i]);
        for (let i = first; i < end; i += inner) total += Math.exp(values[i] - peak);
        for (let i = first; i < end; i += inner) result[i] = finish(values[i] - peak, total);
      }
      return Argument.from(shape, result);
    },
  });
}

export const softmax = normalizing("softmax", (shifted, total) => Math.exp(shifted) / total);
export const logsoftmax = normalizing("logsoftmax", (shifted, total) => shifted - Math.log(total));
