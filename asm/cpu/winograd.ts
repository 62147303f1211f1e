// Winograd convolution. An item transforms a band of patches, multiplies each of its planes by a
// range of panels, and transforms back, all within the thread's scratch space.
import { ceilDiv, putWord } from "./memory";
import { Loops } from "./operands";
import { packPanel } from "./pack";
import { Tiling } from "./panels";
import { Thread } from "./thread";
import { fillRows, fillTable, Window } from "./window";

@unmanaged
class Winograd {
  inputTransform: i32;
  tiling: Tiling;
  outputTransform: i32;
  input: usize;
  weights: usize;
  /** The output, and then the epilogue's operands. */
  loops: Loops;
  /** Its rows are patches, its taps their positions, and its strides the outputs of each. */
  window: Window;
  patches: i32;
  channels: i32;
  height: i32;
  width: i32;
  patchesPerItem: i32;
  panelsPerItem: i32;
  tableStride: usize;
  /** From one patch's transformed channels to the next one's. */
  patchBytes: usize;
  inputPlaneStride: usize;
  outputPlaneStride: usize;
  /** Places in the scratch space, which starts with the input's table. */
  patchTableAt: usize;
  outputTableAt: usize;
  inputPlanesAt: usize;
  outputPlanesAt: usize;
}

export function winograd(p: Winograd, item: i32, thread: Thread): void {
  const panels = p.tiling.panels;
  const ranges = ceilDiv(panels, p.panelsPerItem);
  // Neighbouring items share a band, so that a thread transforms it once for all of them.
  const band = item / ranges;
  const first = (item % ranges) * p.panelsPerItem;
  const patch = band * p.patchesPerItem;
  const count = min(p.patchesPerItem, p.patches - patch);
  thread.call.inputPlaneStride = p.inputPlaneStride;
  thread.call.outputPlaneStride = p.outputPlaneStride;
  if (thread.prepared !== band) {
    thread.prepared = band;
    transformInput(p, thread, patch, count);
    fillOutputTable(p, thread.scratch + p.outputTableAt, patch, count);
  }
  for (let panel = first; panel < min(first + p.panelsPerItem, panels); panel++) {
    multiply(p, thread, panel, wholeBlocks(p, count));
    transformOutput(p, thread, panel, count);
  }
}

function transformInput(p: Winograd, thread: Thread, patch: i32, count: i32): void {
  const call = thread.call;
  fillTable(thread.scratch, p.tableStride, p.window, p.input, patch, count);
  call.table = thread.scratch;
  call.tableStride = p.tableStride;
  call.rows = count;
  call.length = p.channels;
  call.tail = p.channels % p.tiling.lanes;
  call.partial = thread.scratch + p.inputPlanesAt;
  call.run(p.inputTransform);
  fillRows(thread.scratch + p.patchTableAt, call.partial, p.patchBytes, count);
  // The waste rows repeat the first, since stale memory might hold slow subnormals.
  fillRows(
    thread.scratch + p.patchTableAt + <usize>count * 4,
    call.partial,
    0,
    wholeBlocks(p, count) - count,
  );
}

/** For each patch, the row of each of its outputs; past an edge, that of its first. */
function fillOutputTable(p: Winograd, table: usize, first: i32, count: i32): void {
  const down = p.window.y;
  const along = p.window.x;
  let entry = 0;
  for (let patch = first; patch < first + count; patch++) {
    const left = (patch % along.outputs) * along.stride;
    const top = ((patch / along.outputs) % down.outputs) * down.stride;
    const image = patch / along.outputs / down.outputs;
    const corner = (image * p.height + top) * p.width + left;
    for (let y = 0; y < down.stride; y++) {
      for (let x = 0; x < along.stride; x++) {
        const inside = top + y < p.height && left + x < p.width;
        putWord(table, entry++, inside ? corner + y * p.width + x : corner);
      }
    }
  }
}

/** Rows left over would stream all of the weights again, so the last block is filled up with waste. */
function wholeBlocks(p: Winograd, count: i32): i32 {
  return ceilDiv(count, p.tiling.blockRows) * p.tiling.blockRows;
}

function multiply(p: Winograd, thread: Thread, panel: i32, count: i32): void {
  const call = thread.call;
  call.table = thread.scratch + p.patchTableAt;
  call.taps = 1;
  call.length = p.channels;
  call.planes = p.window.tapCount;
  call.inputOffset = 0;
  call.weightStride = <usize>p.tiling.width * 4;
  call.weights = p.weights + <usize>(panel * call.planes * p.channels) * call.weightStride;
  call.prefetchStep = p.tiling.prefetchStep(call.weightStride, count);
  call.operand(0).address = thread.scratch + p.outputPlanesAt;
  call.operand(0).rowStride = call.weightStride;
  p.tiling.run(call, panel, count);
}

function transformOutput(p: Winograd, thread: Thread, panel: i32, count: i32): void {
  const call = thread.call;
  const column = panel * p.tiling.width;
  call.table = thread.scratch + p.outputTableAt;
  call.rows = count;
  call.length = min(p.tiling.width, p.tiling.columns - column);
  call.tail = call.length % p.tiling.lanes;
  call.partial = thread.scratch + p.outputPlanesAt;
  p.loops.bind(call, 0, 0, 0, 0, column);
  call.run(p.outputTransform);
}

/** Transforms standard weights [filters, channels, taps] into a panel for each plane. */
@unmanaged
class WinogradWeights {
  output: usize;
  weights: usize;
  /** Floats, [planes, taps]. */
  transform: usize;
  filters: i32;
  channels: i32;
  taps: i32;
  planes: i32;
  width: i32;
}

/** An item is one panel. */
export function packWinograd(p: WinogradWeights, item: i32, thread: Thread): void {
  const filterBytes = <usize>(p.channels * p.taps) * 4;
  const rowBytes = <usize>p.width * 4;
  const filters = min(p.width, p.filters - item * p.width);
  const taps = p.taps;
  for (let channel = 0; channel < p.channels; channel++) {
    const from = p.weights + <usize>(item * p.width) * filterBytes + <usize>(channel * taps) * 4;
    packPanel(thread.scratch, from, taps, 4, filters, filterBytes, p.width);
    for (let plane = 0; plane < p.planes; plane++) {
      const to = p.output + <usize>((item * p.planes + plane) * p.channels + channel) * rowBytes;
      combineRows(to, thread.scratch, p.transform + <usize>(plane * taps) * 4, taps, rowBytes);
    }
  }
}

function combineRows(to: usize, rows: usize, factors: usize, count: i32, rowBytes: usize): void {
  for (let at: usize = 0; at < rowBytes; at += 16) {
    let total = f32x4.splat(0);
    for (let row: usize = 0; row < <usize>count; row++) {
      const factor = v128.load32_splat(factors + row * 4);
      total = f32x4.add(total, f32x4.mul(factor, v128.load(rows + row * rowBytes + at)));
    }
    v128.store(to + at, total);
  }
}
