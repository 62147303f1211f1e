import { TileCall } from "./tile";

const CALL_OFFSET: usize = 64;
/** As `THREAD_HEADER_BYTES` in `core/targets/cpu/engine/job.ts`. */
const SCRATCH_OFFSET: usize = 3072;

/** One thread's private memory: these fields, a tile call, and then scratch space. */
@unmanaged
export class Thread {
  /** Which data a kernel has left in the scratch space. It is -1 at the start of each step. */
  prepared: i32;
  /** Set by `fault`, for the scheduler to report. */
  faulted: i32;
  badIndex: i64;
  limit: i32;

  get call(): TileCall {
    return changetype<TileCall>(changetype<usize>(this) + CALL_OFFSET);
  }

  get scratch(): usize {
    return changetype<usize>(this) + SCRATCH_OFFSET;
  }

  /** An index from data, counted from the end if negative. One out of range fails the run. */
  checkIndex(index: i64, length: i32): i32 {
    if (index >= -(<i64>length) && index < length) return <i32>(index < 0 ? index + length : index);
    this.faulted = 1;
    this.badIndex = index;
    this.limit = length;
    return 0;
  }
}
