// Turns indices from data into checked positions, which `gather` and `scatter` then follow.
import { putWord, wordAt } from "./memory";
import { Thread } from "./thread";

/** As `checkIndex`, where nothing counts from the end. */
export function checkPosition(thread: Thread, position: i32, length: i32): i32 {
  if (position >= 0) return thread.checkIndex(position, length);
  thread.checkIndex(position, 0);
  thread.limit = length;
  return 0;
}

/** A tuple's position is its own place weighed by `strides`, plus its indices weighed by `steps`. */
@unmanaged
class Locate {
  output: usize;
  /** Packed tuples. */
  indices: usize;
  /** 4 or 8. */
  indexBytes: i32;
  /** The loops over the tuples. There is at least one. */
  rank: i32;
  lens: usize;
  strides: usize;
  /** The indices of a tuple, and for each the length of its axis. */
  width: i32;
  limits: usize;
  steps: usize;
  /** Whether a tuple that is out of range gives -1, rather than failing the run. */
  skips: i32;
  tuples: i32;
  tuplesPerItem: i32;

  placeOf(tuple: i32): i32 {
    let place = 0;
    let rest = tuple;
    for (let axis = this.rank - 1; axis >= 0; axis--) {
      place += (rest % wordAt(this.lens, axis)) * wordAt(this.strides, axis);
      rest /= wordAt(this.lens, axis);
    }
    return place;
  }

  positionOf(tuple: i32, place: i32, thread: Thread): i32 {
    let position = place;
    for (let i = 0; i < this.width; i++) {
      const entry = this.indices + <usize>(tuple * this.width + i) * <usize>this.indexBytes;
      const index = this.indexBytes === 8 ? load<i64>(entry) : <i64>load<i32>(entry);
      const limit = wordAt(this.limits, i);
      if (this.skips && (index >= limit || index < -(<i64>limit))) return -1;
      position += thread.checkIndex(index, limit) * wordAt(this.steps, i);
    }
    return position;
  }
}

export function locate(p: Locate, item: i32, thread: Thread): void {
  let tuple = item * p.tuplesPerItem;
  const end = min(tuple + p.tuplesPerItem, p.tuples);
  const run = wordAt(p.lens, p.rank - 1);
  const stride = wordAt(p.strides, p.rank - 1);
  while (tuple < end) {
    const stop = min(tuple - (tuple % run) + run, end);
    for (let place = p.placeOf(tuple); tuple < stop; tuple++, place += stride) {
      putWord(p.output, tuple, p.positionOf(tuple, place, thread));
    }
  }
}
