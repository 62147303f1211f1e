import type { Instruction } from "../../../../ir/instruction.ts";
import { Shape } from "../../../../ir/shape.ts";
import { type ConvolutionAttrs, convolutionWindow } from "../../../../ops/index.ts";
import type { Window } from "../../../../ops/nn/window.ts";
import { ceilDiv, product, repeat } from "../../../../util/lists.ts";
import type { Epilogue } from "../../../lowering/epilogue.ts";
import { channelsLast } from "../../../lowering/orders.ts";
import type { Tensor } from "../../../lowering/tensor.ts";
import { chooseVariant } from "../../../tuner.ts";
import type { CpuLowering } from "../../lowering.ts";
import type { WinogradShape } from "../../tiles/winograd.ts";
import { emitPadding } from "../rows/pad.ts";
import { lowerDepthwise } from "./depthwise.ts";
import { mergeGroups } from "./group-merging.ts";
import { asImage, emitImageProduct, fitsImageKernel, imageStrides } from "./image-product.ts";
import { asTerms, isByteProduct, termsPerWord } from "./integers.ts";
import { BUDGETS, type Budget } from "./launch.ts";
import { filterBanks, packFloats, packIntegers } from "./packing.ts";
import { blockFor } from "./tiling.ts";
import { leavesInput } from "./window.ts";
import { lowerWinograd } from "./winograd.ts";
import { rankWinograd } from "./winograd-choice.ts";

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
  const integers = isByteProduct(ins);
  const floats = image.shape.type === "float_type";
  if (!(integers || floats) || !fitsImageKernel(ins, whole, epilogue)) return undefined;

  const [filters, channels] = w.lens;
  if (attrs.group > 1 && channels === 1 && filters === attrs.group) {
    return lowerDepthwise(ins, whole, epilogue, l);
  }
  const problem = (): string =>
    [
      ins.name,
      ...[image.lens, w.lens, whole.stride, whole.dilation, ins.lens].map((it) => it.join("x")),
    ].join("_");
  const variant = chooseVariant(l.options.tuner, problem, variantsOf(ins, whole, l));
  if ("outputs" in variant) {
    return lowerWinograd(ins, { window: whole, shape: variant, problem }, epilogue, l);
  }

  const { isa } = l.machine;
  const inner = integers ? "int_gemm" : "gemm";
  const { weights, groups } = mergeGroups(l, w, attrs.group);
  const block = blockFor(isa, filters / groups, inner);
  const terms = integers ? asTerms(l, image) : image;
  const { x, window } =
    groups === 1 ? joinTaps(l, terms, whole) : { x: asImage(l, terms), window: whole };
  const joined = product(whole.kernel) / product(window.kernel);
  const depth = ceilDiv(weights.lens[1] * joined * x.shape.typeSize, 4);
  const banks = filterBanks(l, weights, groups);
  return emitImageProduct(l, ins, epilogue, {
    name: `cpu::${ins.name}`,
    inner,
    block,
    x,
    source: { window, strides: imageStrides(x), padding: { word: 0, bytes: 4 * depth } },
    groups,
    depth,
    choice: { problem, budget: variant },
    packed: integers
      ? packIntegers(l, banks, block.width, termsPerWord(isa), joined)
      : packFloats(l, banks, block),
  });
}

/** The default comes first. */
function variantsOf(
  ins: Instruction,
  window: Window,
  l: CpuLowering,
): Record<string, Budget | WinogradShape> {
  const { literal, lens, shape } = l.tensor(ins.inputs[1]);
  const plain = [...window.stride, ...window.dilation].every((it) => it === 1) && ins.ndim === 4;
  const dense = lens[1] === ins.inputs[0].lens[1] && shape.type === "float_type";
  // Weights that were narrowed to save memory would come out of the transform eight times as large.
  const transformable = literal !== undefined && !literal.storage.exactIn;
  // The transforms round differently, and spread a NaN over its whole patch.
  if (!plain || !dense || !transformable || !l.options.fastMath) return BUDGETS;
  const { shapes, wins } = rankWinograd(l.machine, ins.lens, lens);
  const winograd = Object.fromEntries(shapes.map((it) => [`winograd_${it.outputs.join("x")}`, it]));
  return wins ? { ...winograd, ...BUDGETS } : { ...BUDGETS, ...winograd };
}

/** Neighbouring taps along the width are one run of memory, if that axis needs no padding. */
function joinTaps(l: CpuLowering, image: Tensor, window: Window): { x: Tensor; window: Window } {
  const { type, ndim, lens } = image.shape;
  const last = ndim - 3;
  const needsPadding = leavesInput(window, last);
  const joinable = window.kernel[last] > 1 && window.dilation[last] === 1;
  if (!joinable || (needsPadding && lens[1] >= FEW_CHANNELS)) {
    return { x: asImage(l, image), window };
  }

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
