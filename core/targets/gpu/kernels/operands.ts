/** Puts a kernel's tensors into the form that is cheapest to index, and few enough to bind. */
import { mergeAxes } from "../../../ir/indexing.ts";
import { type Lens, Shape } from "../../../ir/shape.ts";
import { sum } from "../../../util/lists.ts";
import { Tensor } from "../../lowering/tensor.ts";
import type { GpuLowering } from "../lowering.ts";

/** Tensors of equal lengths, with the axes from `start` to `end` merged as far as all allow. */
export function merged(tensors: readonly Tensor[], start: number, end: number): Tensor[] {
  const parts = tensors.map((tensor) => tensor.strides.slice(start, end));
  const nest = mergeAxes(tensors[0].lens.slice(start, end), parts);
  const splice = (all: Lens, part: Lens): Lens =>
    all.toSpliced(start, end - start, ...(part.length > 0 ? part : [1]));
  return tensors.map((tensor, i) => {
    const [lens, strides] = [
      splice(tensor.lens, nest.lens),
      splice(tensor.strides, nest.strides[i]),
    ];
    return tensor.view(new Shape(tensor.shape.type, lens, strides));
  });
}

export function broadcastTo(tensor: Tensor, lens: Lens): Tensor {
  return tensor.view(tensor.shape.broadcastTo(lens));
}

/** Visits elements in the order in which `guide` holds them, so that neighbours' writes coalesce. */
export function inMemoryOrder(guide: Tensor): number[] {
  const { lens, memoryOrder } = guide.shape;
  return memoryOrder.toSorted((a, b) => Math.min(lens[a], 2) - Math.min(lens[b], 2));
}

/** A pool may be bound both as words and as vectors. */
const BINDINGS_PER_POOL = 2;

/**
 * The same values, in few enough buffers to bind beside `reserved` others. The smallest are copied
 * into one pool for each type. Undefined, with nothing emitted, if even that is too many.
 */
export function withinBindings(
  lowering: GpuLowering,
  tensors: readonly Tensor[],
  reserved: number,
): readonly Tensor[] | undefined {
  const room = lowering.profile.bindings - reserved;
  if (tensors.length <= room) return tensors;
  const types = new Set(tensors.map((tensor) => tensor.shape.type));
  const kept = room - BINDINGS_PER_POOL * types.size;
  if (kept < 0) return undefined;
  const sizeOf = (tensor: Tensor): number => tensor.shape.unbroadcast().elements;
  const moved = [...new Set(tensors)].sort((a, b) => sizeOf(b) - sizeOf(a)).slice(kept);
  const pools = [...types].map((type) => {
    const members = moved.filter((tensor) => tensor.shape.type === type);
    return { members, shape: new Shape(type, [sum(members.map(sizeOf))]) };
  });
  if (!pools.every((pool) => lowering.fits(pool.shape))) return undefined;
  const copies = new Map<Tensor, Tensor>();
  for (const { members, shape } of pools) {
    const pool = new Tensor(shape);
    let offset = 0;
    for (const tensor of members) {
      const source = tensor.view(tensor.shape.unbroadcast());
      const copy = pool.view(source.shape.asStandard(), offset);
      lowering.copy(source, copy);
      copies.set(tensor, broadcastTo(copy, tensor.lens));
      offset += sizeOf(tensor);
    }
  }
  return tensors.map((tensor) => copies.get(tensor) ?? tensor);
}
