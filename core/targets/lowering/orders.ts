/** Choosing the order of a tensor's axes in memory. */
import { type Lens, Shape } from "../../ir/shape.ts";
import { product, range } from "../../util/lists.ts";
import type { Tensor } from "./tensor.ts";

/** Batch, then the spatial axes, then channels. */
export function channelsLast(rank: number): Lens {
  return [0, ...range(2, rank), 1];
}

/** The order of axes, slowest first, in which a result is cheapest to make from `inputs`. */
export function layoutOrder(inputs: readonly Tensor[]): Lens {
  const full = inputs.filter((input) => !input.shape.broadcasted);
  const guide = full.find((input) => !input.literal && !input.shape.standard) ?? full[0];
  if (guide) return guide.shape.standard ? range(guide.shape.ndim) : guide.shape.memoryOrder;
  // Broadcast axes say nothing, so they keep their places while the others are sorted.
  const { shape } = inputs.reduce((a, b) => (b.shape.span > a.shape.span ? b : a));
  const moves = (axis: number): boolean => shape.strides[axis] !== 0 && shape.lens[axis] > 1;
  const sorted = shape.memoryOrder.filter(moves);
  return range(shape.ndim).map((axis) => (moves(axis) ? (sorted.shift() as number) : axis));
}

/** The order nearest to a shape's own in which it can be seen with `lens`, if that is not row-major. */
export function reshapeOrder(shape: Shape, lens: Lens): Lens | undefined {
  // Axes that the reshape merges must stay together, and in sequence.
  const boundaries = new Set(lens.map((_, axis) => product(lens.slice(0, axis))));
  const groups: number[][] = [];
  for (const axis of range(shape.ndim)) {
    if (boundaries.has(product(shape.lens.slice(0, axis)))) groups.push([]);
    groups[groups.length - 1].push(axis);
  }
  const moving = (axis: number): boolean => shape.lens[axis] > 1 && shape.strides[axis] > 0;
  const finest = (group: Lens): number =>
    Math.min(shape.span, ...group.filter(moving).map((axis) => shape.strides[axis]));
  const order = groups.sort((a, b) => finest(b) - finest(a)).flat();
  const permuted = Shape.permuted(shape.type, shape.lens, order);
  return !permuted.standard && permuted.reshapedView(lens) ? order : undefined;
}
