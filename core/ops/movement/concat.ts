import { Argument } from "../../ir/argument.ts";
import { defineOperator } from "../../ir/operation.ts";
import { Shape } from "../../ir/shape.ts";
import { fail } from "../../util/errors.ts";
import { braces, sameList, sum } from "../../util/lists.ts";
import { checkSameType } from "../checks.ts";
import { axis } from "../normalize.ts";

export const concat = defineOperator("concat", {
  attrs: { axis: axis(0) },
  arity: [1, Infinity],
  shape({ axis }, inputs) {
    checkSameType(inputs);
    const lens = inputs[0].lens.with(axis, sum(inputs.map((input) => input.lens[axis])));
    for (const input of inputs) {
      if (sameList(input.lens, lens.with(axis, input.lens[axis]))) continue;
      fail(`${braces(inputs[0].lens)} and ${braces(input.lens)} differ off axis ${axis}`);
    }
    return inputs[0].withLens(lens);
  },
  compute({ axis }, args, { shape }) {
    const result = Argument.zeros(shape);
    let start = 0;
    for (const arg of args) {
      const part = new Shape(shape.type, arg.shape.lens, shape.strides);
      result.view(part, start * shape.strides[axis]).assign(arg);
      start += arg.shape.lens[axis];
    }
    return result;
  },
});
