import { copyBytes } from "./memory";
import { Thread } from "./thread";

/** `output[outer, i, :] = data[outer, indices[i], :]`, where all three are packed. */
@unmanaged
class Gather {
  output: usize;
  data: usize;
  indices: usize;
  /** 4 or 8. */
  indexBytes: i32;
  indexCount: i32;
  length: i32;
  rowBytes: usize;
  /** In the output. */
  rows: i32;
  rowsPerItem: i32;
}

export function gather(p: Gather, item: i32, thread: Thread): void {
  const first = item * p.rowsPerItem;
  const end = min(first + p.rowsPerItem, p.rows);
  const rowBytes = p.rowBytes;
  const blockBytes = <usize>p.length * rowBytes;
  let block = p.data + <usize>(first / p.indexCount) * blockBytes;
  let at = first % p.indexCount;
  for (let row = first; row < end; row++) {
    const entry = p.indices + <usize>(at * p.indexBytes);
    const index = p.indexBytes === 8 ? load<i64>(entry) : <i64>load<i32>(entry);
    const from = block + <usize>thread.checkIndex(index, p.length) * rowBytes;
    const to = p.output + <usize>row * rowBytes;
    if (rowBytes === 4) store<u32>(to, load<u32>(from));
    else copyBytes(to, from, rowBytes);
    if (++at < p.indexCount) continue;
    at = 0;
    block += blockBytes;
  }
}
