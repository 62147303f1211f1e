/** Short enough that an abort feels immediate, long enough that yielding costs nothing. */
const SLICE_MS = 20;

/** When the event loop last had a turn, as far as is known. Undefined until work has begun since. */
let sliceStart: number | undefined;

function elapsed(): number {
  if (sliceStart === undefined) {
    sliceStart = performance.now();
    setImmediate(() => {
      sliceStart = undefined;
    });
  }
  return performance.now() - sliceStart;
}

/**
 * Lets long work hand the event loop back now and then, which is when an abort can arrive. All work
 * shares one clock, since a queue of short runs holds the loop as surely as one long run.
 */
export class Pacer {
  constructor(readonly signal?: AbortSignal) {}

  /** Use as `if (pacer.due) await pacer.pause()`, which keeps promises out of hot loops. */
  get due(): boolean {
    return elapsed() > SLICE_MS || this.signal?.aborted === true;
  }

  async pause(): Promise<void> {
    await new Promise((resume) => setImmediate(resume));
    this.signal?.throwIfAborted();
  }
}
