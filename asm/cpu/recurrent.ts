// RNN, GRU and LSTM cells. Sequences are independent, so an item takes a band of them through
// every time step, and threads never wait for each other. A time step is a list of stages.
import { checkPosition } from "./indices";
import { copyBytes, wordAt } from "./memory";
import { Tiling } from "./panels";
import { Thread } from "./thread";
import { fillRows } from "./window";

/** As `PLACES` in `core/targets/cpu/tiles/cells.ts`. */
enum Place {
  Projected,
  Hidden,
  Cell,
  CellWeights,
  Sums,
}

/** A vector of the hidden size: one of those that a place holds for each sequence. */
@unmanaged
class Part {
  place: Place;
  index: i32;
}

/** A product with packed weights, or with no tiling, an elementwise tile. */
@unmanaged
class Stage {
  tiling: usize;
  /** For the last band, which may be shorter. */
  lastTiling: usize;
  weights: usize;
  tile: i32;
  partCount: i32;
  /** The result first. */
  parts: usize;

  part(index: i32): Part {
    return changetype<Part>(wordAt(this.parts, index));
  }
}

/** All tensors are packed. */
@unmanaged
class Recurrent {
  history: usize;
  hidden: usize;
  cell: usize;
  projected: usize;
  firstHidden: usize;
  firstCell: usize;
  cellWeights: usize;
  lengths: usize;
  stageCount: i32;
  stages: usize;
  steps: i32;
  batch: i32;
  size: i32;
  gates: i32;
  reverse: i32;
  lanes: i32;
  rowsPerItem: i32;
  /** In the scratch space, which starts with the table. */
  sumsAt: usize;
  sumStride: usize;

  get rowBytes(): usize {
    return <usize>this.size * 4;
  }

  /** The row of `projected` and of `history` for a sequence's `step`th turn; -1 after its last. */
  rowAt(sequence: i32, step: i32): i32 {
    const length = wordAt(this.lengths, sequence);
    if (step >= length) return -1;
    return (this.reverse ? length - 1 - step : step) * this.batch + sequence;
  }

  locate(part: Part, sequence: i32, row: i32, thread: Thread): usize {
    const offset = <usize>part.index * this.rowBytes;
    switch (part.place) {
      case Place.Projected:
        return this.projected + <usize>(row * this.gates) * this.rowBytes + offset;
      case Place.Hidden:
        return this.hidden + <usize>sequence * this.rowBytes;
      case Place.Cell:
        return this.cell + <usize>sequence * this.rowBytes;
      case Place.CellWeights:
        return this.cellWeights + offset;
    }
    const sums = thread.scratch + this.sumsAt;
    return sums + <usize>(sequence % this.rowsPerItem) * this.sumStride + offset;
  }
}

export function recurrent(p: Recurrent, item: i32, thread: Thread): void {
  const first = item * p.rowsPerItem;
  const end = min(first + p.rowsPerItem, p.batch);
  let longest = 0;
  for (let sequence = first; sequence < end; sequence++) {
    longest = max(longest, begin(p, sequence, thread));
  }
  if (thread.faulted) return;
  for (let step = 0; step < longest; step++) {
    for (let i = 0; i < p.stageCount; i++) {
      const stage = changetype<Stage>(wordAt(p.stages, i));
      if (stage.tiling) multiply(p, stage, first, end - first, thread);
      else applyGates(p, stage, first, end, step, thread);
    }
    for (let sequence = first; sequence < end; sequence++) {
      const row = p.rowAt(sequence, step);
      if (row < 0) continue;
      const hidden = p.hidden + <usize>sequence * p.rowBytes;
      copyBytes(p.history + <usize>row * p.rowBytes, hidden, p.rowBytes);
    }
  }
}

/** Sets a sequence's first states, and the zeros past its end. Gives its length. */
function begin(p: Recurrent, sequence: i32, thread: Thread): i32 {
  const length = checkPosition(thread, wordAt(p.lengths, sequence), p.steps + 1);
  const bytes = p.rowBytes;
  const offset = <usize>sequence * bytes;
  if (length > 0) {
    copyBytes(p.hidden + offset, p.firstHidden + offset, bytes);
    copyBytes(p.cell + offset, p.firstCell + offset, bytes);
  } else {
    memory.fill(p.hidden + offset, 0, bytes);
    memory.fill(p.cell + offset, 0, bytes);
  }
  for (let step = length; step < p.steps; step++) {
    memory.fill(p.history + <usize>(step * p.batch) * bytes + offset, 0, bytes);
  }
  return length;
}

/** It includes sequences that have ended, whose sums are then not read. */
function multiply(p: Recurrent, stage: Stage, first: i32, rows: i32, thread: Thread): void {
  const call = thread.call;
  const tiling = changetype<Tiling>(rows === p.rowsPerItem ? stage.tiling : stage.lastTiling);
  const input = stage.part(1);
  const stride = input.place === Place.Sums ? p.sumStride : p.rowBytes;
  fillRows(thread.scratch, p.locate(input, first, 0, thread), stride, rows);
  call.table = thread.scratch;
  call.taps = 1;
  call.inputOffset = 0;
  call.length = p.size;
  call.weightStride = <usize>tiling.width * 4;
  call.operand(0).rowStride = p.sumStride;
  const sums = p.locate(stage.part(0), first, 0, thread);
  for (let panel = 0; panel < tiling.panels; panel++) {
    const offset = <usize>panel * call.weightStride;
    call.weights = stage.weights + offset * <usize>p.size;
    call.operand(0).address = sums + offset;
    tiling.run(call, panel, rows);
  }
}

function applyGates(
  p: Recurrent,
  stage: Stage,
  first: i32,
  end: i32,
  step: i32,
  thread: Thread,
): void {
  const call = thread.call;
  call.rows = 1;
  call.length = p.size;
  call.tail = p.size % p.lanes;
  for (let sequence = first; sequence < end; sequence++) {
    const row = p.rowAt(sequence, step);
    if (row < 0) continue;
    for (let i = 0; i < stage.partCount; i++) {
      call.operand(i).address = p.locate(stage.part(i), sequence, row, thread);
    }
    call.run(stage.tile);
  }
}
