/** Has the threads walk a range of a plan's steps: see `asm/cpu/scheduler.ts`. */
import { fail, MigraphxError } from "../../../util/errors.ts";
import type { RunContext } from "../../target.ts";
import type { Engine } from "./engine.ts";
import type { Heap } from "./heap.ts";

/** The words of a job, as `Job` in `asm/cpu/scheduler.ts` has them. */
export const JOB = {
  progress: 0,
  end: 1,
  sleepers: 2,
  steps: 3,
  threads: 4,
  threadMemory: 5,
  threadStride: 6,
  faultStep: 7,
  faultThread: 8,
  mainAway: 9,
  claimed: 10,
} as const;

export const JOB_BYTES = 64;

/** As `SCRATCH_OFFSET` in `asm/cpu/thread.ts`. */
export const THREAD_HEADER_BYTES = 3072;

/** The main thread works this long, lets the event loop turn, and joins in again. */
const SLICE_MS = 10;

export class IndexFault extends MigraphxError {
  constructor(
    readonly step: number,
    index: bigint,
    length: number,
  ) {
    super(`index ${index} is out of range for an axis of length ${length}`);
  }
}

export interface Job {
  readonly heap: Heap;
  readonly address: number;
  readonly words: Int32Array;
}

/** `parallel` says whether any of the steps is worth waking the workers for. */
export async function runSteps(
  engine: Engine,
  { heap, address, words }: Job,
  [first, end]: readonly [number, number],
  parallel: boolean,
  { pacer, meanwhile }: RunContext,
): Promise<void> {
  const { pool } = engine;
  const { work } = engine.kernelsOf(heap);
  pool.settle();
  words[JOB.progress] = first;
  words[JOB.end] = end;
  words[JOB.faultStep] = 0;
  words[JOB.claimed] = first;
  if (parallel) pool.open(heap.id, address);
  /** Lets the event loop turn. The workers take the small steps too meanwhile. */
  async function stepAway(task?: () => void): Promise<void> {
    Atomics.store(words, JOB.mainAway, 1);
    task?.();
    await pacer.pause().finally(() => Atomics.store(words, JOB.mainAway, 0));
  }

  try {
    if (parallel && meanwhile) await stepAway(meanwhile);
    for (;;) {
      work(address, 0, performance.now() + SLICE_MS);
      if (Atomics.load(words, JOB.progress) >= Atomics.load(words, JOB.end)) break;
      if (parallel && pool.failed) fail("A compute thread failed in the middle of a run");
      await stepAway();
    }
  } finally {
    Atomics.store(words, JOB.end, 0);
    pool.close();
  }
  if (words[JOB.faultStep] === 0) return;
  pool.settle();
  const thread = (words[JOB.threadMemory] >>> 0) + words[JOB.faultThread] * words[JOB.threadStride];
  const fault = new DataView(heap.bytes(thread, 24).slice().buffer);
  throw new IndexFault(
    words[JOB.faultStep] - 1,
    fault.getBigInt64(8, true),
    fault.getInt32(16, true),
  );
}
