import type { Instruction } from "../../../ir/instruction.ts";
import { Shape } from "../../../ir/shape.ts";
import { type ConvolutionAttrs, convolutionWindow } from "../../../ops/index.ts";
import type { Window } from "../../../ops/nn/window.ts";
import { product, range, repeat } from "../../../util/lists.ts";
import type { Epilogue } from "../../lowering/epilogue.ts";
import type { Tensor } from "../../lowering/tensor.ts";
import type { CpuLowering } from "../lowering.ts";
import { asImage, emitImageProduct, fitsImageKernel, imageStrides } from "./image-product.ts";
import { channelsLast, conform, mergedStride } from "./layouts.ts";
import { packPanels } from "./packing.ts";
import { emitPadding } from "./pad.ts";
import { blockFor } from "./tiling.ts";
import { leavesInput } from "./window.ts";
import { lowerWinograd } from "./winograd.ts";

/** With fewer channels than this a tap is too short, and it pays to pad the input to join taps. */
const FEW_CHANNELS = 16;

export function lowerConvolution(
  ins: Instruction,
  epilogue: Epilogue,
  l: CpuLowering,
): Tensor | undefined {
  const attrs = ins.attrs as ConvolutionAttrs;
  const [image, w] = l.inputsOf(ins);
  const whole = convolutionWindow(attrs, image.lens, w.lens);
  if (ins.type !== "float_type" || !fitsImageKernel(ins, whole, epilogue)) return undefined;
  const winograd = attrs.group === 1 ? lowerWinograd(ins, whole, epilogue, l) : undefined;
  if (winograd) return winograd;

  const [filters, channels] = w.lens;
  const depthwise = attrs.group > 1 && channels === 1 && filters === attrs.group;
  const groups = depthwise ? 1 : attrs.group;
  const block = blockFor(l.machine.isa, filters / groups, depthwise);
  const { x, window } =
    attrs.group === 1 ? joinTaps(l, image, whole) : { x: asImage(l, image), window: whole };
  const depth = (channels * product(whole.kernel)) / product(window.kernel);
  const padding = { word: 0, bytes: 4 * (depthwise ? filters : depth) };
  return emitImageProduct(l, ins, epilogue, {
    name: depthwise ? "cpu::depthwise_convolution" : "cpu::convolution",
    inner: depthwise ? "depthwise" : "gemm",
    block,
    x,
    source: { window, strides: imageStrides(x), padding },
    groups,
    depth: depthwise ? undefined : depth,
    weights: packPanels(l, filterBanks(l, w, groups), block.width),
  });
}

/** The weights as [groups, taps, channels, filters of a group]. */
function filterBanks(l: CpuLowering, given: Tensor, groups: number): Tensor {
  const spatial = range(2, given.shape.ndim);
  const w = conform(
    l,
    given,
    range(given.shape.ndim),
    (it) => mergedStride(it, spatial) !== undefined,
  );
  const [filters, channels] = [w.lens[0] / groups, w.lens[1]];
  const lens = [groups, product(w.lens.slice(2)), channels, filters];
  const tapStride = mergedStride(w.shape, spatial) as number;
  return w.view(
    new Shape(w.shape.type, lens, [filters * w.strides[0], tapStride, w.strides[1], w.strides[0]]),
  );
}

/** Neighbouring taps along the width are one run of memory, if that axis needs no padding. */
function joinTaps(l: CpuLowering, image: Tensor, window: Window): { x: Tensor; window: Window } {
  const { type, ndim, lens } = image.shape;
  const last = ndim - 3;
  const needsPadding = leavesInput(window, last);
  const joinable = window.kernel[last] > 1 && window.dilation[last] === 1;
  if (!joinable || (needsPadding && lens[1] >= FEW_CHANNELS))
    return { x: asImage(l, image), window };

  let x: Tensor;
  if (needsPadding) {
    const width = window.before[last] + window.input[last] + window.after[last];
    x = l.temporary(Shape.permuted(type, lens.with(-1, width), channelsLast(ndim)));
    emitPadding(l, image, x, [...repeat(0, ndim - 1), window.before[last]], 0);
  } else {
    x = asImage(l, image);
    if (x.strides[ndim - 1] !== lens[1]) return { x, window };
  }
  const [input, kernel] = [x.lens.slice(2), window.kernel.with(last, 1)];
  return { x, window: { ...window, input, kernel, before: window.before.with(last, 0) } };
}
