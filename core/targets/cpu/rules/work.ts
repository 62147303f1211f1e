/** How work is shared out, and the words that describe a kernel's outer loops. */
import type { Lens } from "../../../ir/shape.ts";
import { ceilDiv, clamp, roundUp } from "../../../util/lists.ts";
import type { Tensor } from "../../lowering/tensor.ts";
import type { Fields } from "../kernel.ts";
import type { Machine } from "../machine.ts";

/** Less than this is not worth the cache misses of sharing. */
const SHORTEST_ITEM_NS = 3000;
/** A thread looks up between items, so this bounds how long it takes to notice an abort. */
const LONGEST_ITEM_NS = 2e6;
/** More items than threads lets a fast thread help a slow one. */
const ITEMS_PER_THREAD = 4;
/** An item costs about half a microsecond, so those further ones must be at least this long. */
const SHORTEST_SPARE_NS = 20_000;

/** How many items to cut about `nanoseconds` of one thread's work into. */
export function itemsFor({ threads }: Machine, nanoseconds: number): number {
  const worthwhile = Math.floor(nanoseconds / SHORTEST_ITEM_NS);
  if (threads === 1 || worthwhile < 2) return Math.max(ceilDiv(nanoseconds, LONGEST_ITEM_NS), 1);
  if (worthwhile < threads) return worthwhile;
  const perThread = clamp(
    Math.floor(nanoseconds / threads / SHORTEST_SPARE_NS),
    1,
    ITEMS_PER_THREAD,
  );
  return Math.max(perThread * threads, roundUp(nanoseconds / LONGEST_ITEM_NS, threads));
}

/** The size of each of about `parts` parts of `count`, as a multiple of `unit`. */
export function partSize(count: number, parts: number, unit = 1): number {
  return Math.max(roundUp(ceilDiv(count, Math.max(parts, 1)), unit), unit);
}

/** A tensor under a kernel's loops. Strides are in elements. */
export interface LoopOperand {
  readonly tensor: Tensor;
  readonly outer: Lens;
  readonly row: number;
  readonly column: number;
}

/** As `Loops` in `asm/cpu/operands.ts`. */
export function loopsFields(lens: Lens, operands: readonly LoopOperand[]): Fields {
  return {
    rank: lens.length,
    lens,
    operandCount: operands.length,
    operands: operands.map(({ tensor, outer, row, column }) => {
      const size = tensor.shape.typeSize;
      return {
        address: tensor,
        rowStride: row * size,
        columnStride: column * size,
        outerStrides: outer.map((stride) => stride * size),
      };
    }),
  };
}
