// Elementwise work, reductions and copies: a tile over a block of rows, under outer loops.
import { ceilDiv } from "./memory";
import { Loops } from "./operands";
import { Thread } from "./thread";

@unmanaged
class Rows {
  tile: i32;
  loops: Loops;
  positions: i32;
  rows: i32;
  length: i32;
  positionsPerItem: i32;
  rowsPerItem: i32;
  lengthPerItem: i32;
  lanes: i32;
  /** Whether the tile's lanes go across rows, and not along one. */
  across: i32;
}

export function rows(p: Rows, item: i32, thread: Thread): void {
  const parts = max(ceilDiv(p.length, p.lengthPerItem), 1);
  const blocks = ceilDiv(p.rows, p.rowsPerItem);
  const column = (item % parts) * p.lengthPerItem;
  const row = ((item / parts) % blocks) * p.rowsPerItem;
  const first = (item / parts / blocks) * p.positionsPerItem;
  const call = thread.call;
  call.rows = min(p.rowsPerItem, p.rows - row);
  call.length = min(p.lengthPerItem, p.length - column);
  call.tail = (p.across ? call.rows : call.length) % p.lanes;
  for (let position = first; position < min(first + p.positionsPerItem, p.positions); position++) {
    p.loops.bind(call, 0, 0, position, row, column);
    call.run(p.tile);
  }
}
