import { Fold, fold, NumberType } from "./folds";
import { copyBytes, wordAt } from "./memory";
import { Thread } from "./thread";

/**
 * `output[positions[i], :]` takes `updates[i, :]`. An item owns a range of the output's rows and
 * goes through the updates in order, so repeated positions give one answer on any threads.
 */
@unmanaged
class Scatter {
  output: usize;
  positions: usize;
  updates: usize;
  count: i32;
  rowBytes: usize;
  rowsPerItem: i32;
  /** Whether updates are folded in, rather than written over what is there. */
  folds: i32;
  how: Fold;
  type: NumberType;
}

function foldRow<T extends number>(p: Scatter, to: usize, from: usize): void {
  for (let at: usize = 0; at < p.rowBytes; at += sizeof<T>()) {
    store<T>(to + at, fold<T>(p.how, load<T>(to + at), load<T>(from + at)));
  }
}

export function scatter(p: Scatter, item: i32, _thread: Thread): void {
  const first = item * p.rowsPerItem;
  for (let i = 0; i < p.count; i++) {
    const row = wordAt(p.positions, i);
    if (row < first || row - first >= p.rowsPerItem) continue;
    const to = p.output + <usize>row * p.rowBytes;
    const from = p.updates + <usize>i * p.rowBytes;
    if (!p.folds) copyBytes(to, from, p.rowBytes);
    else if (p.type === NumberType.Float) foldRow<f32>(p, to, from);
    else if (p.type === NumberType.Double) foldRow<f64>(p, to, from);
    else if (p.type === NumberType.Int32) foldRow<i32>(p, to, from);
    else foldRow<i64>(p, to, from);
  }
}
