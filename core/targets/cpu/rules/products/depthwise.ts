/** Convolutions in which each channel has one filter to itself. */
import type { Instruction } from "../../../../ir/instruction.ts";
import type { Window } from "../../../../ops/nn/window.ts";
import { ceilDiv, product } from "../../../../util/lists.ts";
import type { Epilogue } from "../../../lowering/epilogue.ts";
import type { Tensor } from "../../../lowering/tensor.ts";
import type { CpuLowering } from "../../lowering.ts";
import { type DepthwiseSpec, depthwiseTile, type Stretch } from "../../tiles/depthwise.ts";
import { mergedStride } from "../layouts.ts";
import { itemsFor, partSize } from "../work.ts";
import {
  asImage,
  bindImageResults,
  emitImageProduct,
  imageStrides,
  PIXEL_AXES,
  pixelLoops,
} from "./image-product.ts";
import { isByteProduct } from "./integers.ts";
import { filterBanks, packIntegers, packPanels } from "./packing.ts";
import { blockFor } from "./tiling.ts";
import { paddingTensor, windowAxis } from "./window.ts";

/** The outputs of a stretch. Each stretch loads again the columns that it shares with the last. */
const STRETCH = 6;
/** The line kernel writes every tap out, for each output of each stretch. */
const MOST_TAPS = 25;
/** An image of so few pixels comes from a product that was shared out by channels. */
const FEW_PIXELS = 64;

function packFilters(l: CpuLowering, ins: Instruction, width: number): Tensor {
  const banks = filterBanks(l, l.tensor(ins.inputs[1]), 1);
  return isByteProduct(ins) ? packIntegers(l, banks, width, 1).tensor : packPanels(l, banks, width);
}

export function lowerDepthwise(
  ins: Instruction,
  window: Window,
  epilogue: Epilogue,
  l: CpuLowering,
): Tensor {
  const x = asImage(l, l.tensor(ins.inputs[0]));
  if (suitsLines(ins, window, epilogue)) return lowerByLines(ins, x, window, epilogue, l);
  const inner = isByteProduct(ins) ? "int_depthwise" : "depthwise";
  const block = blockFor(l.machine.isa, ins.lens[1], inner);
  return emitImageProduct(l, ins, epilogue, {
    name: `cpu::depthwise_${ins.name}`,
    inner,
    block,
    x,
    source: { window, strides: imageStrides(x), padding: { word: 0, bytes: 4 * ins.lens[1] } },
    groups: 1,
    depth: undefined,
    packed: { tensor: packFilters(l, ins, block.width) },
  });
}

function suitsLines(ins: Instruction, window: Window, { operands }: Epilogue): boolean {
  if (ins.ndim !== 4 || product(window.kernel) > MOST_TAPS) return false;
  const width = window.kernel[1];
  const border = Math.max(window.before[1], window.after[1]);
  const sharesInputs = width > 1 && window.dilation[1] === 1 && border < Math.min(width, STRETCH);
  // An operand that differs only from image to image would have to be written out in full.
  const walkable = operands.every(
    (it) => !it?.shape.broadcasted || mergedStride(it.shape, PIXEL_AXES) !== undefined,
  );
  return sharesInputs && walkable;
}

/** Only the head reaches into the left border, and only it and the rest into the right. */
function stretchesOf(
  window: Window,
): Pick<DepthwiseSpec, "head" | "middle" | "rest"> & { repeats: number } {
  const { inputs, outputs, stride, before } = windowAxis(window, 1, 0);
  const width = window.kernel[1];
  function stretch(start: number, count: number): Stretch {
    const [left, span] = [start * stride - before, (count - 1) * stride + width];
    return { outputs: count, first: Math.max(-left, 0), end: Math.min(inputs - left, span) };
  }
  const inside = Math.min(Math.floor((inputs + before - width) / stride) + 1, outputs);
  const head = Math.min(STRETCH, outputs);
  const repeats = Math.max(Math.floor((inside - head) / STRETCH), 0);
  const done = head + repeats * STRETCH;
  const middle = repeats > 0 ? stretch(head, STRETCH) : undefined;
  return { head: stretch(0, head), middle, rest: stretch(done, outputs - done), repeats };
}

function lowerByLines(
  ins: Instruction,
  x: Tensor,
  window: Window,
  epilogue: Epilogue,
  l: CpuLowering,
): Tensor {
  const { machine } = l;
  const { lanes, name } = machine.isa;
  const [images, channels, height, width] = ins.lens;
  const [lines, taps] = [images * height, product(window.kernel)];
  const weights = packFilters(l, ins, lanes);
  const results = bindImageResults(l, ins, epilogue, PIXEL_AXES);
  const { spec, tensors, output } = results;
  const { repeats, ...stretches } = stretchesOf(window);
  const [imageBytes, lineBytes, pixelBytes] = imageStrides(x);

  const wanted = itemsFor(machine, (ins.shape.elements / lanes) * (taps / 4 + 2));
  const linesPerItem = partSize(lines, lines * width <= FEW_PIXELS ? 1 : wanted);
  const bands = ceilDiv(lines, linesPerItem);
  const channelsPerItem = partSize(channels, Math.floor(wanted / bands), lanes);
  const parameters = {
    tile: depthwiseTile({
      kernel: [window.kernel[0], window.kernel[1]],
      stride: window.stride[1],
      ...stretches,
      integers: isByteProduct(ins),
      masked: channels % lanes !== 0,
      epilogue: spec,
    }),
    input: x,
    weights,
    padding: paddingTensor({ word: 0, bytes: window.input[1] * pixelBytes + 4 * channels }),
    loops: pixelLoops(results),
    imageBytes,
    y: windowAxis(window, 0, lineBytes),
    x: windowAxis(window, 1, pixelBytes),
    kernelHeight: window.kernel[0],
    dilation: window.dilation[0],
    taps,
    elementBytes: x.shape.typeSize,
    repeats,
    lines,
    channels,
    lanes,
    linesPerItem,
    channelsPerItem,
  };
  l.emit({
    name: `cpu::depthwise_${ins.name}`,
    details: () => ({ tile: `${name}_lines` }),
    modules: epilogue.modules,
    inputs: [x, weights, ...tensors],
    outputs: [output],
    overwritable: tensors,
    kernel: {
      function: "depthwise",
      parameters,
      items: bands * ceilDiv(channels, channelsPerItem),
      scratchBytes: 4 * linesPerItem * window.kernel[0],
      flops: 2 * ins.shape.elements * taps,
    },
  });
  return output;
}
