/** Getting tensors into the layouts that tiles can walk. */

import { mergeAxes } from "../../../ir/indexing.ts";
import type { Instruction } from "../../../ir/instruction.ts";
import { Literal } from "../../../ir/literal.ts";
import { type Lens, Shape } from "../../../ir/shape.ts";
import { invertPermutation, permute, range } from "../../../util/lists.ts";
import { Tensor } from "../../lowering/tensor.ts";
import type { CpuLowering } from "../lowering.ts";

/** Whether a vector load can read along `axis`: neighbours, or one element over and over. */
export function suitsLanes(shape: Shape, axis: number | undefined): boolean {
  return axis === undefined || shape.lens[axis] === 1 || shape.strides[axis] <= 1;
}

export function isContiguous(shape: Shape, axis: number | undefined): boolean {
  return axis === undefined || shape.lens[axis] === 1 || shape.strides[axis] === 1;
}

/** The stride with which one loop walks all of `axes`, slowest first; undefined if none can. */
export function mergedStride(shape: Shape, axes: Lens): number | undefined {
  const { lens, strides } = mergeAxes(permute(shape.lens, axes), [permute(shape.strides, axes)]);
  return lens.length > 1 ? undefined : (strides[0][0] ?? 0);
}

export function fastestAxis(lens: Lens, order: Lens): number | undefined {
  return order.findLast((axis) => lens[axis] > 1);
}

/**
 * The tensor itself if it `suits`, or else a copy with its axes in `order`. Broadcast axes stay
 * broadcast if they can, and a constant is copied at compile time.
 */
export function conform(
  l: CpuLowering,
  tensor: Tensor,
  order: Lens,
  suits: (shape: Shape) => boolean,
): Tensor {
  if (suits(tensor.shape)) return tensor;
  const { type, lens } = tensor.shape;
  const core = tensor.shape.unbroadcast();
  const staysBroadcast = suits(Shape.permuted(type, core.lens, order).broadcastTo(lens));
  const source = staysBroadcast ? tensor.view(core) : tensor;
  const copy =
    source.literal && staysBroadcast
      ? reordered(source.literal, order)
      : l.copyInOrder(source, order);
  return copy.view(copy.shape.broadcastTo(lens));
}

function reordered(literal: Literal, order: Lens): Tensor {
  const view = literal.view(literal.shape.transpose(order));
  const copy = Literal.derived(
    view.shape,
    "contiguous",
    [view],
    ([value]) => value,
    literal.storage.exactIn,
  );
  return Tensor.ofLiteral(copy).transpose(invertPermutation(order));
}

/** The tensor with no gaps or repeats, and its axes in `order` from slowest to fastest. */
export function gapless(
  l: CpuLowering,
  tensor: Tensor,
  order: Lens = range(tensor.shape.ndim),
): Tensor {
  return conform(l, tensor, order, (shape) => shape.transpose(order).standard);
}

export function gaplessOutput(l: CpuLowering, ins: Instruction, order: Lens): Tensor {
  return l.output(ins, order, (shape) => shape.transpose(order).standard);
}
