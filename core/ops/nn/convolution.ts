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
import {
  paddingMode,
  slideWindow,
  transposedWindow,
  type Window,
  type WindowAttrs,
  windowTable,
} from "./window.ts";

export interface ConvolutionAttrs extends Omit<WindowAttrs, "ceil_mode"> {
  readonly group: number;
}

function failOnWeights(x: Shape, w: Shape, group: number): never {
  fail(`weights ${braces(w.lens)} with group=${group} do not suit an input ${braces(x.lens)}`);
}

export function convolutionWindow(attrs: WindowAttrs, x: Lens, w: Lens): Window {
  return slideWindow(x.slice(2), w.slice(2), attrs);
}

export function convolutionShape(attrs: ConvolutionAttrs, x: Shape, w: Shape, type: DType): Shape {
  checkMinRank(x, 3);
  const { group } = attrs;
  const [filters, channels] = w.lens;
  if (w.ndim !== x.ndim || x.lens[1] !== channels * group || filters % group !== 0) {
    failOnWeights(x, w, group);
  }
  return new Shape(type, [x.lens[0], filters, ...convolutionWindow(attrs, x.lens, w.lens).output]);
}

/** Runs a loop of `asm/ref` on each group of each image. */
function runGroups(
  loop: "convolution" | "convolutionBackwards",
  window: Window,
  groups: number,
  [x, w]: readonly Argument[],
  out: Shape,
): Argument {
  const [inPixels, outPixels] = [x.shape, out].map(({ lens }) => product(lens.slice(2)));
  const [channels, filters] = [x.shape, out].map(({ lens }) => lens[1] / groups);
  const taps = product(window.kernel);
  const [inSize, weightSize] = [channels * inPixels, filters * channels * taps];
  const [images, weights, table] = [x.numbers(), w.numbers(), new Indices(windowTable(window))];
  const sizes = [filters, channels, taps, inPixels, outPixels];
  const result = new Float64Array(out.elements);
  for (let part = 0; part < out.lens[0] * groups; part++) {
    const group = part % groups;
    const image = images.subarray(part * inSize, (part + 1) * inSize);
    const bank = weights.subarray(group * weightSize, (group + 1) * weightSize);
    const planes = runLoop(loop, filters * outPixels, [image, bank, table], sizes);
    result.set(planes, part * planes.length);
  }
  return Argument.from(out, result);
}

export function convolve(attrs: ConvolutionAttrs, x: Argument, w: Argument, out: Shape): Argument {
  const window = convolutionWindow(attrs, x.shape.lens, w.shape.lens);
  return runGroups("convolution", window, attrs.group, [x, w], out);
}

const GEOMETRY = { padding: padding(), stride: spatial(1), dilation: spatial(1) };

export const convolution = defineOperator<ConvolutionAttrs>("convolution", {
  attrs: { ...GEOMETRY, group: int(1), padding_mode: paddingMode() },
  arity: 2,
  shape(attrs, inputs) {
    checkSameType(inputs);
    return convolutionShape(attrs, inputs[0], inputs[1], inputs[0].type);
  },
  compute: (attrs, [x, w], { shape }) => convolve(attrs, x, w, shape),
});

/** Weights are [channels, filters in a group, ...kernel], and the padding is cut off the result. */
export const convolutionBackwards = defineOperator<ConvolutionAttrs>("convolution_backwards", {
  attrs: { ...GEOMETRY, padding_mode: paddingMode(), group: int(1) },
  arity: 2,
  shape(attrs, [x, w]) {
    checkSameType([x, w]);
    checkMinRank(x, 3);
    const { group } = attrs;
    if (w.ndim !== x.ndim || x.lens[1] !== w.lens[0] || group < 1 || w.lens[0] % group !== 0) {
      failOnWeights(x, w, group);
    }
    const { input } = transposedWindow(x.lens.slice(2), w.lens.slice(2), attrs);
    return x.withLens([x.lens[0], w.lens[1] * group, ...input]);
  },
  compute(attrs, [x, w], { shape }) {
    const window = transposedWindow(x.shape.lens.slice(2), w.shape.lens.slice(2), attrs);
    return runGroups("convolutionBackwards", window, attrs.group, [x, w], shape);
  },
});

export type Im2colAttrs = Omit<ConvolutionAttrs, "group">;

/** One image as a matrix, with a row for each window. Only the shape of the weights is used. */
export const im2col = defineOperator<Im2colAttrs>("im2col", {
  attrs: { ...GEOMETRY, padding_mode: paddingMode() },
  arity: 2,
  shape(attrs, [x, w]) {
    const { lens } = convolutionShape({ ...attrs, group: 1 }, x, w, x.type);
    if (x.lens[0] !== 1) fail(`takes one image, but got ${braces(x.lens)}`);
    return x.withLens([product(lens.slice(2)), product(w.lens.slice(1))]);
  },
  compute(attrs, [x, w], { shape }) {
    const window = convolutionWindow(attrs, x.shape.lens, w.shape.lens);
    const [taps, inPixels] = [window.kernel, window.input].map(product);
    const [rows, columns] = shape.lens;
    const [table, values] = [windowTable(window), x.values()];
    return Argument.generate(shape, (i) => {
      const source = table[(i % taps) * rows + Math.floor(i / columns)];
      return source < 0 ? 0 : values[Math.floor((i % columns) / taps) * inPixels + source];
    });
  },
});
