/** `memory_coloring`: packs a schedule's working buffers into one arena, by their lifetimes. */
import { envList } from "../../platform/env.ts";
import { roundUp } from "../../util/lists.ts";
import type { Schedule, Step } from "./schedule.ts";
import type { Buffer } from "./tensor.ts";

/** The steps, inclusive, during which a buffer holds something. Parameters begin at -1. */
export interface Lifetime {
  first: number;
  last: number;
}

export interface Arena {
  readonly bytes: number;
  /** The most that is alive at any one step, which no packing can beat. */
  readonly liveBytes: number;
  readonly offsets: ReadonlyMap<Buffer, number>;
}

/** In order of first use. Constants have none. */
export function lifetimesOf<K>(schedule: Schedule<K>): Map<Buffer, Lifetime> {
  const lifetimes = new Map<Buffer, Lifetime>();
  function touch(buffer: Buffer, step: number): void {
    const known = lifetimes.get(buffer);
    if (known) known.last = step;
    else if (!buffer.constant) lifetimes.set(buffer, { first: step, last: step });
  }
  for (const { buffer } of schedule.parameters) touch(buffer, -1);
  schedule.steps.forEach(({ inputs, outputs }, step) => {
    for (const { buffer } of inputs) touch(buffer, step);
    for (const { buffer } of outputs) touch(buffer, step);
  });
  for (const { buffer } of schedule.results) touch(buffer, schedule.steps.length);
  return lifetimes;
}

/** Buffers that take over from one another in place. */
interface Slot extends Lifetime {
  readonly bytes: number;
  readonly neighbours: Slot[];
  offset: number;
}

export function colorMemory<K>(schedule: Schedule<K>, alignment: number): Arena {
  const reuse = !envList("DISABLE_PASSES").includes("memory_coloring");
  const lifetimes = lifetimesOf(schedule);
  const slotOf = new Map<Buffer, Slot>();
  const slots: Slot[] = [];
  for (const [buffer, { first, last }] of lifetimes) {
    const donor = reuse ? donorOf(buffer, schedule.steps[first], first, lifetimes) : undefined;
    const bytes = roundUp(buffer.bytes, alignment);
    const slot = (donor && slotOf.get(donor)) ?? { first, last, bytes, neighbours: [], offset: -1 };
    if (!donor) slots.push(slot);
    slot.last = reuse ? last : Infinity;
    slotOf.set(buffer, slot);
  }
  const liveBytes = connect(slots);
  // Largest first leaves the small ones to fill the gaps.
  let bytes = 0;
  for (const slot of slots.sort((a, b) => b.bytes - a.bytes)) {
    slot.offset = lowestGap(slot);
    bytes = Math.max(bytes, slot.offset + slot.bytes);
  }
  const offsets = new Map<Buffer, number>();
  for (const [buffer, slot] of slotOf) offsets.set(buffer, slot.offset);
  return { bytes, liveBytes, offsets };
}

/** An input that dies at this step, and that the step only reads where it is about to write. */
function donorOf<K>(
  buffer: Buffer,
  step: Step<K> | undefined,
  index: number,
  lifetimes: ReadonlyMap<Buffer, Lifetime>,
): Buffer | undefined {
  if (!step?.overwritable || step.outputs[0].buffer !== buffer) return undefined;
  const { overwritable, inputs } = step;
  const [{ shape, offset }] = step.outputs;
  const donor = overwritable.find((input) => {
    if (lifetimes.get(input.buffer)?.last !== index || input.buffer.bytes !== buffer.bytes) {
      return false;
    }
    const uses = inputs.filter((other) => other.buffer === input.buffer);
    const safe = overwritable.filter((other) => other.buffer === input.buffer);
    const aligned = input.sameElements(input.view(shape, offset - input.offset));
    return aligned && uses.length === safe.length && uses.every((use) => use.sameElements(input));
  });
  return donor?.buffer;
}

/** Links the slots that are alive together, and gives the largest total alive at once. */
function connect(slots: readonly Slot[]): number {
  let live: Slot[] = [];
  let peak = 0;
  for (const slot of slots) {
    live = live.filter((other) => other.last >= slot.first);
    let total = slot.bytes;
    for (const other of live) {
      other.neighbours.push(slot);
      slot.neighbours.push(other);
      total += other.bytes;
    }
    live.push(slot);
    peak = Math.max(peak, total);
  }
  return peak;
}

function lowestGap(slot: Slot): number {
  const placed = slot.neighbours.filter((other) => other.offset >= 0);
  let offset = 0;
  for (const other of placed.sort((a, b) => a.offset - b.offset)) {
    if (other.offset >= offset + slot.bytes) break;
    offset = Math.max(offset, other.offset + other.bytes);
  }
  return offset;
}
