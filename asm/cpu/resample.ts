import { checkPosition } from "./indices";
import { putWord, wordAt } from "./memory";
import { Thread } from "./thread";

/** `output[outer, i, :] = Σ weights[i, tap] · input[outer, indices[i, tap], :]`, all packed. */
@unmanaged
class Resample {
  output: usize;
  input: usize;
  indices: usize;
  weights: usize;
  taps: i32;
  inputLength: i32;
  outputLength: i32;
  rowBytes: usize;
  /** In the output. */
  rows: i32;
  rowsPerItem: i32;
}

/** Each tap's offset into a block of the input, checked once for all blocks. */
function prepareOffsets(p: Resample, thread: Thread): void {
  thread.prepared = 0;
  for (let i = 0; i < p.outputLength * p.taps; i++) {
    const source = checkPosition(thread, wordAt(p.indices, i), p.inputLength);
    putWord(thread.scratch, i, source * <i32>p.rowBytes);
  }
}

export function resample(p: Resample, item: i32, thread: Thread): void {
  if (thread.prepared < 0) prepareOffsets(p, thread);
  const first = item * p.rowsPerItem;
  const end = min(first + p.rowsPerItem, p.rows);
  const offsets = thread.scratch;
  const weights = p.weights;
  const rowBytes = p.rowBytes;
  const blockBytes = <usize>p.inputLength * rowBytes;
  const tapBytes = <usize>p.taps * 4;
  const tableBytes = <usize>p.outputLength * tapBytes;
  let block = p.input + <usize>(first / p.outputLength) * blockBytes;
  let entry = <usize>(first % p.outputLength) * tapBytes;
  let to = p.output + <usize>first * rowBytes;
  for (let row = first; row < end; row++, to += rowBytes) {
    const stop = entry + tapBytes;
    let at: usize = 0;
    for (; at + 16 <= rowBytes; at += 16) {
      let total = f32x4.splat(0);
      for (let tap = entry; tap < stop; tap += 4) {
        const value = v128.load(block + load<usize>(offsets + tap) + at);
        total = f32x4.add(total, f32x4.mul(v128.load32_splat(weights + tap), value));
      }
      v128.store(to + at, total);
    }
    for (; at < rowBytes; at += 4) {
      let total: f32 = 0;
      for (let tap = entry; tap < stop; tap += 4) {
        total += load<f32>(weights + tap) * load<f32>(block + load<usize>(offsets + tap) + at);
      }
      store<f32>(to + at, total);
    }
    entry = stop < tableBytes ? stop : 0;
    if (entry === 0) block += blockBytes;
  }
}
