import { Argument } from "../../ir/argument.ts";
import { isFloat, isInteger, limitsOf, TYPES, viewAs } from "../../ir/dtype.ts";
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
      return value < low ? low : value > high ? high : value;
    });
  },
  lower({ target_type }, x) {
    const widened = TYPES[x.type].codec && x.type !== target_type ? x.cast("float_type") : x;
    return widened.cast(target_type);
  },
});

export const bitCast = defineOperator("bit_cast", {
  attrs: { target_type: dtype() },
  arity: 1,
  shape({ target_type }, [x]) {
    if (TYPES[target_type].bytes !== x.typeSize) {
      fail(`${x.type} and ${target_type} differ in size`);
    }
    return x.withType(target_type);
  },
  compute: (_, [x], { shape }) => new Argument(shape, viewAs(shape.type, x.contiguous().data)),
  lower: ({ target_type }, x) => x.bitcast(target_type),
});
