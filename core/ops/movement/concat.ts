import { Argument } from "../../ir/argument.ts";
import { defineOperator } from "../../ir/operation.ts";
import { fail } from "../../util/errors.ts";
import { braces, sum } from "../../util/lists.ts";
import { checkSameType } from "../checks.ts";
import { axis } from "../normalize.ts";

export const concat = defineOperator("concat", {
  attrs: { axis: axis(0) },
  arity: [1, Infinity],
  shape({ axis }, inputs) {
    checkSameType(inputs);
    const lens = inputs[0].lens.with(axis, sum(inputs.map((input) => input.lens[axis])));
    for (const input of inputs) {
      const fits = input.lens.every((len, i) => i === axis || len === lens[i]);
      if (fits && input.lens.length === lens.length) continue;
      fail(`${braces(inputs[0].lens)} and ${braces(input.lens)} differ off axis ${axis}`);
    }
    return inputs[0].withLens(lens);
  },
  compute({ axis }, args, { shape }) {
    const result = Argument.zeros(shape);
    let start = 0;
    for (const arg of args) {
      const { lens } = arg.shape;
      const offset = start * shape.strides[axis];
      // Shapes are put together from single lengths, on each specialisation.
      if (arg.shape.elements === 1) result.data[offset] = arg.data[0];
      else result.view(shape.cropped(lens), offset).assign(arg);
      start += lens[axis];
    }
    return result;
  },
});
