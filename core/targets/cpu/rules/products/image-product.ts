/** What convolution and pooling share: channels-last images, whose pixels are a product's rows. */

import type { Instruction } from "../../../../ir/instruction.ts";
import type { Lens, Shape } from "../../../../ir/shape.ts";
import type { Window } from "../../../../ops/nn/window.ts";
import { product, range } from "../../../../util/lists.ts";
import type { Epilogue } from "../../../lowering/epilogue.ts";
import { channelsLast } from "../../../lowering/orders.ts";
import type { Tensor } from "../../../lowering/tensor.ts";
import type { Fields } from "../../kernel.ts";
import type { CpuLowering } from "../../lowering.ts";
import type { InnerName } from "../../tiles/inner-loops.ts";
import { conform, isContiguous, mergedStride } from "../layouts.ts";
import { type LoopOperand, loopsFields } from "../work.ts";
import { type BoundEpilogue, bindEpilogue, fitsTile } from "./epilogue.ts";
import { type Choice, productLaunch } from "./launch.ts";
import type { Packed } from "./packing.ts";
import type { Block } from "./tiling.ts";
import { MOST_SPATIAL_AXES, MOST_TAPS, type TapSource } from "./window.ts";

export function fitsImageKernel(ins: Instruction, window: Window, epilogue: Epilogue): boolean {
  const small = window.kernel.length <= MOST_SPATIAL_AXES && product(window.kernel) <= MOST_TAPS;
  return small && ins.inputs[0].shape.elements > 0 && fitsTile(epilogue);
}

export function asImage(l: CpuLowering, x: Tensor): Tensor {
  return conform(l, x, channelsLast(x.shape.ndim), (shape) => isContiguous(shape, 1));
}

/** In bytes: from image to image, and along each spatial axis. */
export function imageStrides(x: Tensor): Lens {
  return x.strides.toSpliced(1, 1).map((stride) => stride * x.shape.typeSize);
}

export interface ImageResults extends BoundEpilogue {
  readonly output: Tensor;
}

/** The output and the epilogue's operands, laid out so that one stride walks `pixelAxes` of each. */
export function bindImageResults(
  l: CpuLowering,
  ins: Instruction,
  epilogue: Epilogue,
  pixelAxes: Lens,
): ImageResults {
  const order = channelsLast(ins.ndim);
  const walkable = (shape: Shape): boolean => mergedStride(shape, pixelAxes) !== undefined;
  const bound = bindEpilogue(l, epilogue, order, walkable);
  const output = l.epilogueOutput(
    ins,
    epilogue,
    order,
    (it) => walkable(it) && isContiguous(it, 1),
  );
  return { ...bound, output };
}

export interface ImageProduct {
  readonly name: string;
  readonly inner: InnerName;
  readonly block: Block;
  readonly x: Tensor;
  readonly source: TapSource;
  readonly groups: number;
  /** The input words of one tap of one group. Undefined where each channel is by itself. */
  readonly depth: number | undefined;
  /** [groups, panels, ...]. Pooling has none. */
  readonly packed?: Packed;
  readonly choice?: Choice;
}

export function emitImageProduct(
  l: CpuLowering,
  ins: Instruction,
  epilogue: Epilogue,
  { name, x, groups, packed, ...problem }: ImageProduct,
): Tensor {
  const spatial = range(2, ins.ndim);
  const { spec, tensors, output } = bindImageResults(l, ins, epilogue, spatial);
  // The images of a batch are one run of rows, unless some operand cannot be walked that way.
  const joined = [output, ...tensors].every(
    (it) => mergedStride(it.shape, [0, ...spatial]) !== undefined,
  );
  const pixelAxes = joined ? [0, ...spatial] : spatial;
  // Groups of one panel each are walked as panels, so that a band of pixels is fetched only once.
  const groupPerPanel = groups > 1 && ins.lens[1] === groups * problem.block.width;
  const loops = groupPerPanel ? 1 : groups;
  const columns = ins.lens[1] / loops;
  const groupChannels = groupPerPanel ? x.lens[1] / groups : 0;
  const channelsPerPanel = problem.depth === undefined ? problem.block.width : groupChannels;
  const operand = (tensor: Tensor, channels: number): LoopOperand => ({
    tensor,
    outer: [tensor.strides[0], channels * tensor.strides[1]],
    row: mergedStride(tensor.shape, pixelAxes) ?? 0,
    column: tensor.strides[1],
  });
  const weights = packed?.tensor;
  const [perGroup, perPanel] = weights?.strides ?? [0, 0];
  l.emit({
    name,
    modules: epilogue.modules,
    inputs: [x, ...(weights ? [weights] : []), ...tensors],
    outputs: [output],
    overwritable: tensors,
    ...productLaunch(l, {
      ...problem,
      rows: product(pixelAxes.map((axis) => ins.lens[axis])),
      columns,
      inputPerPanel: channelsPerPanel * x.shape.typeSize,
      outer: [joined ? 1 : ins.lens[0], loops],
      input: operand(x, x.lens[1] / groups),
      weights: {
        tensor: weights ?? x,
        outer: [0, perGroup],
        row: problem.block.width,
        column: groupPerPanel ? perGroup : perPanel,
      },
      results: [output, ...tensors].map((tensor) => operand(tensor, columns)),
      epilogue: spec,
      unpacking: packed?.unpacking,
    }),
  });
  return output;
}

/** The axes of a batch of 2-D images that are not channels. */
export const PIXEL_AXES = [0, 2, 3];

/** The output and the epilogue's operands, for a kernel whose rows are all the pixels of a batch. */
export function pixelLoops({ output, tensors }: ImageResults): Fields {
  const operands = [output, ...tensors].map((tensor) => {
    const row = mergedStride(tensor.shape, PIXEL_AXES) as number;
    return { tensor, outer: [], row, column: tensor.strides[1] };
  });
  return loopsFields([], operands);
}
