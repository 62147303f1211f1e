/** Affine quantization. The scale and the zero point come already broadcast. */
import { Argument } from "../../ir/argument.ts";
import { type DType, isFloat, limitsOf, rounderFor } from "../../ir/dtype.ts";
import { roundHalfToEven } from "../../ir/minifloat.ts";
import { defineOperator } from "../../ir/operation.ts";
import { fail } from "../../util/errors.ts";
import { clamp } from "../../util/lists.ts";
import { dtype, optional } from "../attributes.ts";
import { checkSameType } from "../checks.ts";
import { commonShape } from "../pointwise/define.ts";

/** The type that the arithmetic is done in, for a scale of `type`. */
function workingType(type: DType): DType {
  return type === "double_type" ? type : "float_type";
}

function quantizedType(outType: DType | undefined, zeroPoint?: { type: DType }): DType {
  return outType ?? zeroPoint?.type ?? "uint8_type";
}

/** saturate(round(x / scale) + zero point), with ties to even. Float results are not rounded first. */
export const quantizeLinear = defineOperator("quantizelinear", {
  attrs: { out_type: optional(dtype()) },
  arity: [2, 3],
  foldsLate: true,
  shape({ out_type }, inputs) {
    checkSameType(inputs.slice(0, 2));
    return commonShape(inputs, quantizedType(out_type, inputs[2]));
  },
  compute(_, args, { shape }) {
    const [x, scale, zeroPoint] = args.map((arg) => arg.numbers());
    const exact = rounderFor(workingType(args[1].shape.type));
    const round = isFloat(shape.type) ? Number : roundHalfToEven;
    const [low, high] = limitsOf(shape.type);
    return Argument.generate(shape, (i) => {
      const steps = round(Number(exact(Number(exact(x[i])) / scale[i])));
      const value = zeroPoint ? Number(exact(steps + Number(exact(zeroPoint[i])))) : steps;
      return value >= high ? high : clamp(value, Number(low), Infinity);
    });
  },
  lower({ out_type }, x, scale, zeroPoint) {
    const [type, working] = [quantizedType(out_type, zeroPoint), workingType(scale.type)];
    const quotient = x.cast(working).div(scale.cast(working));
    const steps = isFloat(type) ? quotient : quotient.apply("nearest");
    const value = zeroPoint ? steps.add(zeroPoint.cast(working)) : steps;
    const [low, high] = limitsOf(type);
    // A cast to an integer saturates by itself.
    return (isFloat(type) ? value.max(low).min(high) : value).cast(type);
  },
});

/** (x - zero point) * scale, in the scale's type. */
export const dequantizeLinear = defineOperator("dequantizelinear", {
  attrs: {},
  arity: [2, 3],
  foldsLate: true,
  shape(_, inputs) {
    const [x, scale, zeroPoint = x] = inputs;
    checkSameType([x, zeroPoint]);
    if (!isFloat(scale.type)) fail(`the scale must be a float, but is ${scale.type}`);
    return commonShape(inputs, scale.type);
  },
  compute(_, args, { shape }) {
    const [x, scale, zeroPoint] = args.map((arg) => arg.numbers());
    const exact = shape.type === "double_type" ? Number : Math.fround;
    return Argument.generate(shape, (i) => {
      const steps = zeroPoint ? exact(exact(x[i]) - exact(zeroPoint[i])) : exact(x[i]);
      return exact(steps * scale[i]);
    });
  },
  lower(_, x, scale, zeroPoint) {
    const working = workingType(scale.type);
    const steps = zeroPoint ? x.cast(working).sub(zeroPoint.cast(working)) : x.cast(working);
    return steps.mul(scale.cast(working)).cast(scale.type);
  },
});
