import { Argument } from "../../ir/argument.ts";
import { type DType, isFloat, isInteger, limitsOf, TYPES, viewAs } from "../../ir/dtype.ts";
import { defineOperator } from "../../ir/operation.ts";
import { fail } from "../../util/errors.ts";
import { dtype } from "../attributes.ts";

/** Float to integer truncates and saturates, with NaN as 0. Integer to integer wraps. */
export const convert = defineOperator("convert", {
  attrs: { target_type: dtype("half_type") },
  arity: 1,
  shape: ({ target_type }, [x]) => x.withType(target_type),
  compute({ target_type }, [x], { shape }) {
    const values = x.values();
    if (!isFloat(x.shape.type) || !isInteger(target_type)) return Argument.from(shape, values);
    const [low, high] = limitsOf(target_type);
    return Argument.generate(shape, (i) => {
      const value = values[i];
      if (value < low) return low;
      return value > high ? high : value;
    });
  },
  lower({ target_type }, x) {
    const widened = TYPES[x.type].codec && x.type !== target_type ? x.cast("float_type") : x;
    return widened.cast(target_type);
  },
});

function storedBits(type: DType): number {
  const { kind, bits } = TYPES[type];
  if (kind === "signed" && bits < 8) fail(`${type} is held sign-extended: convert it to unsigned`);
  return kind === "bool" ? 8 : bits;
}

/** A bool holds only 0 or 1, so any other byte becomes 1. */
export const bitCast = defineOperator("bit_cast", {
  attrs: { target_type: dtype() },
  arity: 1,
  shape({ target_type }, [x]) {
    const [from, to] = [x.type, target_type].map(storedBits);
    if (from !== to) fail(`${x.type} and ${target_type} differ in size`);
    return x.withType(target_type);
  },
  compute(_, [x], { shape }) {
    const data = viewAs(shape.type, x.contiguous().data);
    return shape.type === "bool_type" ? Argument.from(shape, data) : new Argument(shape, data);
  },
  lower: ({ target_type }, x) =>
    x.bitcast(target_type === "bool_type" ? "uint8_type" : target_type).cast(target_type),
});
