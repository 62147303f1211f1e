/** Convolution, with channels last in its result: as a product, or directly where it is depthwise. */
import type { Instruction } from "../../../ir/instruction.ts";
import { type ConvolutionAttrs, convolutionWindow } from "../../../ops/nn/convolution.ts";
import type { Window } from "../../../ops/nn/window.ts";
import { product, range, sameList } from "../../../util/lists.ts";
import { detailsOf } from "../../describe.ts";
import type { Epilogue } from "../../lowering/epilogue.ts";
import { channelsLast } from "../../lowering/orders.ts";
import type { Tensor } from "../../lowering/tensor.ts";
import type { GpuLowering, Launch } from "../lowering.ts";
import { Access } from "../wgsl/access.ts";
import { masked } from "../wgsl/code.ts";
import { type Register, registerOf } from "../wgsl/registers.ts";
import { threadsOver } from "./pointwise.ts";
import { hasProductKernel, launchProduct } from "./product/launch.ts";
import { packRows } from "./product/weights.ts";
import { Result } from "./result.ts";
import { isAddressable, WindowCode } from "./window.ts";

export function lowerConvolution(
  ins: Instruction,
  epilogue: Epilogue,
  lowering: GpuLowering,
): Tensor | undefined {
  const attrs = ins.attrs as ConvolutionAttrs;
  const [x, w] = lowering.inputsOf(ins);
  const window = convolutionWindow(attrs, x.lens, w.lens);
  if (!hasProductKernel(ins) || !isAddressable(window)) return undefined;
  const result = Result.ofProducer(lowering, ins, epilogue, channelsLast(ins.ndim));
  if (!result) return undefined;
  const shown = { ...result.shown(ins.name, [x, w]), details: detailsOf(ins.normalized) };
  const depthwise = attrs.group > 1 && w.lens[0] === attrs.group && w.lens[1] === 1;
  if (depthwise) launchDepthwise(lowering, shown, window, result, registerOf(ins.type));
  else launchGrouped(lowering, shown, window, result, attrs.group);
  return result.output;
}

/** Groups are the product's batch, pixels its rows, and filters its columns. */
function launchGrouped(
  lowering: GpuLowering,
  shown: Launch,
  window: Window,
  result: Result,
  groups: number,
): void {
  const [x, w] = shown.inputs;
  const spatial = range(3, x.shape.ndim + 1);
  const split = (tensor: Tensor, axis: number): Tensor => {
    const { lens } = tensor;
    return tensor.reshape(lens.toSpliced(axis, 1, groups, lens[axis] / groups)) as Tensor;
  };
  const asRows = (images: Tensor): Tensor => split(images, 1).transpose([1, 0, ...spatial, 2]);
  const b = split(w, 0).transpose([0, ...spatial, 2, 1]);
  const rows = { batchRank: 1, a: asRows(x), result: result.map(asRows) };
  const { kernel, stride, input, output } = window;
  const slides = product([...kernel, ...stride]) > 1 || !sameList(input, output);
  const filters = slides
    ? { b, window }
    : { b: b.reshape([groups, ...b.lens.slice(-2)]) as Tensor };
  launchProduct(lowering, shown, { ...rows, ...filters });
}

function launchDepthwise(
  lowering: GpuLowering,
  shown: Launch,
  window: Window,
  result: Result,
  sum: Register,
): void {
  const [x, w] = shown.inputs;
  const order = channelsLast(x.shape.ndim);
  const last = order.length - 1;
  const weights = packRows(lowering, w.transpose([...range(1, order.length), 0]));
  const pixels = result.map((tensor) => tensor.transpose(order));
  const flops = 2 * result.output.shape.elements * product(window.kernel);
  const inputs = shown.inputs.with(1, weights);
  lowering.launch({ ...shown, name: `depthwise_${shown.name}`, inputs, flops }, (shader) => {
    const { index, width } = threadsOver(shader, pixels.output.lens);
    const [image, filter] = [x.transpose(order), weights].map((it) => new Access(shader, it));
    const code = new WindowCode(shader, window);
    const totals = range(width).map(() => shader.var(`${sum}()`));
    code.forEachTap((tap) => {
      const source = code.source(index.slice(1, -1), tap);
      const inside = code.inside(source);
      const values = image.load(image.at([index[0], ...source, index[last]]), last, width);
      const factors = filter.load(filter.at(["0u", ...tap, index[last]]), last, width);
      totals.forEach((total, lane) => {
        const term = `${sum}(${values[lane]}) * ${sum}(${factors[lane]})`;
        shader.line(`${total} += ${masked(term, inside)};`);
      });
    });
    pixels.store(shader, index, width, totals);
  });
}
