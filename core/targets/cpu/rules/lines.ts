/** For kernels that work along one axis of a packed tensor, in whatever layout it has. */

import { splitAt } from "../../../ir/indexing.ts";
import type { Instruction } from "../../../ir/instruction.ts";
import type { Lens } from "../../../ir/shape.ts";
import { ceilDiv, permute, range } from "../../../util/lists.ts";
import { layoutOrder } from "../../lowering/orders.ts";
import type { Tensor } from "../../lowering/tensor.ts";
import type { Fields } from "../kernel.ts";
import type { CpuLowering } from "../lowering.ts";
import { conform } from "./layouts.ts";
import { itemsFor, partSize } from "./work.ts";

/** The tensor with no gaps or repeats, and its axes in `order` from slowest to fastest. */
export function packed(l: CpuLowering, tensor: Tensor, order = range(tensor.shape.ndim)): Tensor {
  return conform(l, tensor, order, (shape) => shape.transpose(order).standard);
}

export function packedOutput(l: CpuLowering, ins: Instruction, order: Lens): Tensor {
  return l.output(ins, order, (shape) => shape.transpose(order).standard);
}

export interface Split {
  readonly input: Tensor;
  readonly order: Lens;
  /** The elements ahead of the axis in memory, along it, and after it. */
  readonly sizes: readonly [outer: number, length: number, inner: number];
}

export function splitAlong(l: CpuLowering, tensor: Tensor, axis: number): Split {
  const order = [...layoutOrder([tensor])];
  const sizes = splitAt(permute(tensor.lens, order), order.indexOf(axis));
  return { input: packed(l, tensor, order), order, sizes };
}

/** `lines` is as `Lines` in `asm/cpu/lines.ts`. */
export function shareLines(
  l: CpuLowering,
  { sizes: [outer, length, inner] }: Split,
  nanosecondsPerElement: number,
): { lines: Fields; items: number } {
  const count = outer * inner;
  const perItem = partSize(count, itemsFor(l.machine, count * length * nanosecondsPerElement));
  return { lines: { count, length, inner, perItem }, items: ceilDiv(count, perItem) };
}
