/** For kernels that work along one axis of a packed tensor, in whatever layout it has. */

import { splitAt } from "../../../../ir/indexing.ts";
import type { Lens } from "../../../../ir/shape.ts";
import { ceilDiv, permute } from "../../../../util/lists.ts";
import { layoutOrder } from "../../../lowering/orders.ts";
import type { Tensor } from "../../../lowering/tensor.ts";
import type { Fields } from "../../kernel.ts";
import type { CpuLowering } from "../../lowering.ts";
import { gapless } from "../layouts.ts";
import { itemsFor, partSize } from "../work.ts";

export interface Split {
  readonly input: Tensor;
  readonly order: Lens;
  /** The elements ahead of the axis in memory, along it, and after it. */
  readonly sizes: readonly [outer: number, length: number, inner: number];
}

export function splitAlong(l: CpuLowering, tensor: Tensor, axis: number): Split {
  const order = layoutOrder([tensor]);
  const sizes = splitAt(permute(tensor.lens, order), order.indexOf(axis));
  return { input: gapless(l, tensor, order), order, sizes };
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
