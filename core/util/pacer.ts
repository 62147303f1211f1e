/** Short enough that an abort feels immediate, long enough that yielding costs nothing. */
const SLICE_MS = 20;

/** Lets long work hand the event loop back now and then, which is when an abort can arrive. */
export class Pacer {
  private sliceStart = performance.now();

  constructor(readonly signal?: AbortSignal) {}

  /** Use as `if (pacer.due) await pacer.pause()`, which keeps promises out of hot loops. */
  get due(): boolean {
    return performance.now() - this.sliceStart > SLICE_MS;
  }

  async pause(): Promise<void> {
    await new Promise((resume) => setImmediate(resume));
    this.signal?.throwIfAborted();
    this.sliceStart = performance.now();
  }
}
