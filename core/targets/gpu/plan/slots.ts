/**
 * Gives each working buffer a slot, which others use before and after it. WebGPU will not let a
 * kernel read and write one buffer through two bindings, so slots are buffers, not parts of an arena.
 */
import { memo, roundUp } from "../../../util/lists.ts";
import type { Lifetime } from "../../lowering/memory-coloring.ts";
import type { Buffer } from "../../lowering/tensor.ts";

export interface Slot {
  /** Plans that name the same slot share it, since their runs take turns. */
  readonly key: string;
  readonly bytes: number;
  busyUntil: number;
}

const SMALLEST_SLOT = 256;

/** Sizes come in four steps to the octave, so that plans for similar shapes want the same slots. */
function sizeClass(bytes: number): number {
  return roundUp(bytes, Math.max(2 ** Math.floor(Math.log2(bytes) - 2), SMALLEST_SLOT));
}

/** `sizes` has the buffers that need device memory. No slot is larger than `limit`. */
export function assignSlots(
  lifetimes: ReadonlyMap<Buffer, Lifetime>,
  sizes: ReadonlyMap<Buffer, number>,
  limit: number,
): Map<Buffer, Slot> {
  const assigned = new Map<Buffer, Slot>();
  const bySize = new Map<number, Slot[]>();
  for (const [buffer, { first, last }] of lifetimes) {
    const needed = sizes.get(buffer);
    if (needed === undefined) continue;
    const bytes = Math.min(sizeClass(Math.max(needed, 1)), limit);
    const roomy = [...bySize.keys()].filter((size) => size >= bytes).sort((a, b) => a - b);
    const candidates = roomy.flatMap((size) => bySize.get(size) as Slot[]);
    let slot = candidates.find((it) => it.busyUntil < first);
    if (!slot) {
      const peers = memo(bySize, bytes, () => []);
      slot = { key: `slot ${peers.length} of ${bytes}`, bytes, busyUntil: last };
      peers.push(slot);
    }
    slot.busyUntil = last;
    assigned.set(buffer, slot);
  }
  return assigned;
}
