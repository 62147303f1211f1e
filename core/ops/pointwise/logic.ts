/** Comparisons and logic. As in MIGraphX, a comparison gives 0 or 1 in its inputs' type. */
import { Argument } from "../../ir/argument.ts";
import { defineOperator } from "../../ir/operation.ts";
import { checkSameType } from "../checks.ts";
import { commonShape, pointwise } from "./define.ts";

export const equal = pointwise("equal", {
  arity: 2,
  reference: (_, x, y) => x === y,
  exact: (_, x, y) => x === y,
  lower: (_, x, y) => x.eq(y),
});

export const less = pointwise("less", {
  arity: 2,
  reference: (_, x, y) => x < y,
  exact: (_, x, y) => x < y,
  lower: (_, x, y) => x.lt(y),
});

export const greater = pointwise("greater", {
  arity: 2,
  reference: (_, x, y) => x > y,
  exact: (_, x, y) => x > y,
  lower: (_, x, y) => x.gt(y),
});

export const logicalAnd = pointwise("logical_and", {
  arity: 2,
  reference: (_, x, y) => x !== 0 && y !== 0,
  lower: (_, x, y) => x.cast("bool_type").and(y.cast("bool_type")),
});

export const logicalOr = pointwise("logical_or", {
  arity: 2,
  reference: (_, x, y) => x !== 0 || y !== 0,
  lower: (_, x, y) => x.cast("bool_type").combine("or", y.cast("bool_type")),
});

export const logicalXor = pointwise("logical_xor", {
  arity: 2,
  reference: (_, x, y) => (x !== 0) !== (y !== 0),
  lower: (_, x, y) => x.cast("bool_type").combine("xor", y.cast("bool_type")),
});

export const where = defineOperator("where", {
  attrs: {},
  arity: 3,
  shape(_, inputs) {
    checkSameType(inputs.slice(1));
    return commonShape(inputs, inputs[1].type);
  },
  compute(_, [condition, ...branches], { shape }) {
    const chosen = condition.numbers();
    const [whenTrue, whenFalse] = branches.map((arg) => arg.values());
    return Argument.generate(shape, (i) => (chosen[i] !== 0 ? whenTrue[i] : whenFalse[i]));
  },
  lower: (_, condition, whenTrue, whenFalse) =>
    condition.cast("bool_type").select(whenTrue, whenFalse),
});
