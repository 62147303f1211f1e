// Attention, a band of queries at a time. A band's scores stay in the thread's scratch space, so
// memory grows with the length of the sequence and not with its square.
import { ceilDiv } from "./memory";
import { Loops, Operand } from "./operands";
import { packPanel } from "./pack";
import { Tiling } from "./panels";
import { Thread } from "./thread";
import { TileCall } from "./tile";
import { fillRows } from "./window";

/** The loops' operands. What scales and masks the scores comes after them. */
enum Role {
  Queries,
  Keys,
  Values,
  Output,
  Extras,
}

@unmanaged
class Attention {
  scoring: Tiling;
  softmax: i32;
  mixing: Tiling;
  loops: Loops;
  queries: i32;
  depth: i32;
  rowsPerItem: i32;
  scoreStride: usize;
  /** Places in the scratch space, which starts with the table. */
  scoresAt: usize;
  keysAt: usize;
  /** Zero where the values are read as they lie. */
  valuesAt: usize;
}

function packAll(to: usize, from: usize, source: Operand, depth: i32, tiling: Tiling): void {
  for (let column = 0; column < tiling.columns; column += tiling.width) {
    packPanel(
      to + <usize>(column * depth) * 4,
      from + <usize>column * source.columnStride,
      depth,
      source.rowStride,
      min(tiling.width, tiling.columns - column),
      source.columnStride,
      tiling.width,
    );
  }
}

/** Each row's scale is in its last cache line. */
function bindScales(p: Attention, thread: Thread): void {
  bindRows(thread.call, 1, thread.scratch + p.scoresAt + p.scoreStride - 64, p.scoreStride);
}

function bindRows(call: TileCall, slot: i32, address: usize, stride: usize): void {
  call.operand(slot).address = address;
  call.operand(slot).rowStride = stride;
}

export function attention(p: Attention, item: i32, thread: Thread): void {
  const bands = ceilDiv(p.queries, p.rowsPerItem);
  const position = item / bands;
  const row = (item % bands) * p.rowsPerItem;
  const rows = min(p.rowsPerItem, p.queries - row);
  if (thread.prepared !== position) {
    thread.prepared = position;
    packHead(p, position, thread.scratch);
  }
  const call = thread.call;
  call.table = thread.scratch;
  call.taps = 1;
  call.inputOffset = 0;

  score(p, position, row, rows, thread);

  const scores = thread.scratch + p.scoresAt;
  call.rows = rows;
  call.length = p.scoring.columns;
  call.tail = call.length % p.scoring.lanes;
  bindRows(call, 0, scores, p.scoreStride);
  bindScales(p, thread);
  call.run(p.softmax);

  mix(p, position, row, rows, thread);
}

function packHead(p: Attention, position: i32, scratch: usize): void {
  const loops = p.loops;
  const keys = loops.locate(Role.Keys, position);
  packAll(scratch + p.keysAt, keys, loops.operand(Role.Keys), p.depth, p.scoring);
  if (!p.valuesAt) return;
  const values = loops.locate(Role.Values, position);
  packAll(scratch + p.valuesAt, values, loops.operand(Role.Values), p.scoring.columns, p.mixing);
}

function score(p: Attention, position: i32, row: i32, rows: i32, thread: Thread): void {
  const call = thread.call;
  const stride = p.loops.operand(Role.Queries).rowStride;
  fillRows(call.table, p.loops.locate(Role.Queries, position) + <usize>row * stride, stride, rows);
  call.length = p.depth;
  call.weightStride = <usize>p.scoring.width * 4;
  for (let panel = 0; panel < p.scoring.panels; panel++) {
    const column = panel * p.scoring.width;
    call.weights = thread.scratch + p.keysAt + <usize>(column * p.depth) * 4;
    bindRows(call, 0, thread.scratch + p.scoresAt + <usize>column * 4, p.scoreStride);
    p.loops.bind(call, 1, Role.Extras, position, row, column);
    p.scoring.run(call, panel, rows);
  }
}

function mix(p: Attention, position: i32, row: i32, rows: i32, thread: Thread): void {
  const call = thread.call;
  const keys = p.scoring.columns;
  const stride = p.loops.operand(Role.Output).rowStride;
  const output = p.loops.locate(Role.Output, position) + <usize>row * stride;
  const values = p.valuesAt ? thread.scratch + p.valuesAt : p.loops.locate(Role.Values, position);
  fillRows(call.table, thread.scratch + p.scoresAt, p.scoreStride, rows);
  call.length = keys;
  call.weightStride = p.valuesAt
    ? <usize>p.mixing.width * 4
    : p.loops.operand(Role.Values).rowStride;
  for (let panel = 0; panel < p.mixing.panels; panel++) {
    const offset = <usize>(panel * p.mixing.width) * 4;
    call.weights = values + (p.valuesAt ? offset * <usize>keys : offset);
    bindRows(call, 0, output + offset, stride);
    p.mixing.run(call, panel, rows);
  }
}
