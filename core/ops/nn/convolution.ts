import { Argument } from "../../ir/argument.ts";
import type { DType } from "../../ir/dtype.ts";
import { defineOperator } from "../../ir/operation.ts";
import { type Lens, Shape } from "../../ir/shape.ts";
import { fail } from "../../util/errors.ts";
import { braces, product } from "../../util/lists.ts";
import { int } from "../attributes.ts";
import { checkMinRank, checkSameType } from "../checks.ts";
import { padding, spatial } from "../normalize.ts";
import { Indices, runLoop } from "../reference/loops.ts";
import { paddingMode, slideWindow, type Window, type WindowAttrs, windowTable } from "./window.ts";

export interface ConvolutionAttrs extends Omit<WindowAttrs, "ceil_mode"> {
  readonly group: number;
}

export function convolutionWindow(attrs: ConvolutionAttrs, x: Lens, w: Lens): Window {
  return slideWindow(x.slice(2), w.slice(2), attrs);
}

export function convolutionShape(attrs: ConvolutionAttrs, x: Shape, w: Shape, type: DType): Shape {
  checkMinRank(x, 3);
  const { group } = attrs;
  const [filters, channels] = w.lens;
  if (w.ndim !== x.ndim || x.lens[1] !== channels * group || filters % group !== 0) {
    fail(`weights ${braces(w.lens)} with group=${group} do not suit an input ${braces(x.lens)}`);
  }
  return new Shape(type, [x.lens[0], filters, ...convolutionWindow(attrs, x.lens, w.lens).output]);
}

export function convolve(attrs: ConvolutionAttrs, x: Argument, w: Argument, out: Shape): Argument {
  const window = convolutionWindow(attrs, x.shape.lens, w.shape.lens);
  const [taps, inPixels, outPixels] = [window.kernel, window.input, window.output].map(product);
  const [filters, channels] = [w.shape.lens[0] / attrs.group, w.shape.lens[1]];
  const [inSize, weightSize] = [channels * inPixels, filters * channels * taps];
  const [images, weights, table] = [x.numbers(), w.numbers(), new Indices(windowTable(window))];
  const sizes = [filters, channels, taps, inPixels, outPixels];
  const result = new Float64Array(out.elements);
  for (let part = 0; part < out.lens[0] * attrs.group; part++) {
    const group = part % attrs.group;
    const image = images.subarray(part * inSize, (part + 1) * inSize);
    const bank = weights.subarray(group * weightSize, (group + 1) * weightSize);
    const planes = runLoop("convolution", filters * outPixels, [image, bank, table], sizes);
    result.set(planes, part * planes.length);
  }
  return Argument.from(out, result);
}

export const convolution = defineOperator<ConvolutionAttrs>("convolution", {
  attrs: {
    padding: padding(),
    stride: spatial(1),
    dilation: spatial(1),
    group: int(1),
    padding_mode: paddingMode(),
  },
  arity: 2,
  shape(attrs, inputs) {
    checkSameType(inputs);
    return convolutionShape(attrs, inputs[0], inputs[1], inputs[0].type);
  },
  compute: (attrs, [x, w], { shape }) => convolve(attrs, x, w, shape),
});
