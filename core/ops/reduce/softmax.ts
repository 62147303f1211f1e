import { Argument } from "../../ir/argument.ts";
import { splitAt } from "../../ir/indexing.ts";
import { defineOperator, type Operator } from "../../ir/operation.ts";
import { axis } from "../normalize.ts";

/**
 * `finish` gets an element less its row's maximum, and the sum of the exponentials of those. That
 * sum leaves out the maximum's own 1, beside which tiny terms would be rounded away.
 */
function normalizing(
  name: string,
  finish: (shifted: number, rest: number) => number,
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
        let top = first;
        for (let i = first; i < end; i += inner) if (values[i] > values[top]) top = i;
        const peak = values[top];
        let rest = 0;
        for (let i = first; i < end; i += inner) {
          rest += Math.exp(values[i] - peak) - (i === top ? 1 : 0);
        }
        for (let i = first; i < end; i += inner) result[i] = finish(values[i] - peak, rest);
      }
      return Argument.from(shape, result);
    },
  });
}

export const softmax = normalizing("softmax", (shifted, rest) => Math.exp(shifted) / (1 + rest));
export const logsoftmax = normalizing("logsoftmax", (shifted, rest) => shifted - Math.log1p(rest));
