/**
 * Products of narrow operands: integers give int32, and floats give float. Inputs 3 and 4, if
 * given, are the operands' scales, already broadcast, and make the result a float.
 */
import { Argument } from "../../ir/argument.ts";
import { type DType, isFloat, isInteger } from "../../ir/dtype.ts";
import { defineOperator } from "../../ir/operation.ts";
import type { Shape } from "../../ir/shape.ts";
import { fail } from "../../util/errors.ts";
import { checkSameLens } from "../checks.ts";
import {
  type ConvolutionAttrs,
  convolution,
  convolutionShape,
  convolve,
} from "../nn/convolution.ts";
import { dotShape, multiplyMatrices } from "../nn/dot.ts";

function productType(inputs: readonly Shape[]): DType {
  const operands = inputs.slice(0, 2);
  const integers = operands.every((it) => isInteger(it.type) && it.typeSize <= 2);
  const floats = operands.every((it) => isFloat(it.type) && it.typeSize === 1);
  if ((!integers && !floats) || operands.some((it) => it.type === "fp4x2_type")) {
    const types = operands.map((it) => it.type).join(" and ");
    fail(`needs two integer operands of up to 16 bits, or two of fp8, but got ${types}`);
  }
  if (inputs.length === 2) return integers ? "int32_type" : "float_type";
  if (inputs.length !== 4) fail("needs a scale for both operands or for neither");
  for (const [i, operand] of operands.entries()) checkSameLens([operand, inputs[i + 2]]);
  return "float_type";
}

function scaledOperands(args: readonly Argument[]): Argument[] {
  return args.slice(0, 2).map((operand, i) => {
    if (args.length === 2) return operand;
    const [values, scales] = [operand.numbers(), args[i + 2].numbers()];
    return Argument.generate(operand.shape.withType("float_type"), (k) => values[k] * scales[k]);
  });
}

export const quantDot = defineOperator("quant_dot", {
  attrs: {},
  arity: [2, 4],
  shape: (_, inputs) => dotShape(inputs[0], inputs[1], productType(inputs)),
  compute(_, args, { shape }) {
    const [a, b] = scaledOperands(args);
    return multiplyMatrices(a, b, shape);
  },
});

const { padding, stride, dilation, padding_mode, group } = convolution.attrs;

export const quantConvolution = defineOperator<ConvolutionAttrs>("quant_convolution", {
  attrs: { padding, stride, dilation, padding_mode, group },
  arity: [2, 4],
  shape: (attrs, inputs) => convolutionShape(attrs, inputs[0], inputs[1], productType(inputs)),
  compute(attrs, args, { shape }) {
    const [x, w] = scaledOperands(args);
    return convolve(attrs, x, w, shape);
  },
});
