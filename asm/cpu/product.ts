// Matrix products, direct and depthwise convolutions, and pooling. An item is a band of rows by a
// range of panels, at one position of the outer loops.
import { ceilDiv } from "./memory";
import { Loops } from "./operands";
import { Tiling } from "./panels";
import { Thread } from "./thread";
import { fillTable, Window } from "./window";

/** The loops' operands. The epilogue's follow the output. */
enum Role {
  Input,
  Weights,
  Output,
}

@unmanaged
class Product {
  tiling: Tiling;
  loops: Loops;
  window: Window;
  rows: i32;
  /** The input words of one tap. */
  depth: i32;
  /** How far the input moves from one panel to the next: not at all, unless each channel is its own. */
  inputPerPanel: usize;
  weightsPerPanel: usize;
  rowsPerItem: i32;
  panelsPerItem: i32;
  /** Whether neighbouring items, and so one thread's, share their panels rather than their rows. */
  byPanels: i32;
  /** A block of weights is this many taps by this much depth, and stays in cache for a whole band. */
  tapsPerBlock: i32;
  depthPerBlock: i32;
  tableStride: usize;

  /** Zero, or a tile that widens stored weights: units of so many steps, in so many bytes. */
  unpack: i32;
  unitSteps: i32;
  unitBytes: usize;
  /** A place in the scratch space. */
  unpackedAt: usize;
}

export function product(p: Product, item: i32, thread: Thread): void {
  const panels = p.tiling.panels;
  const bands = ceilDiv(p.rows, p.rowsPerItem);
  const ranges = ceilDiv(panels, p.panelsPerItem);
  const position = item / (bands * ranges);
  const band = p.byPanels ? item % bands : (item / ranges) % bands;
  const range = p.byPanels ? (item / bands) % ranges : item % ranges;
  const row = band * p.rowsPerItem;
  const rows = min(p.rowsPerItem, p.rows - row);

  if (thread.prepared !== position * bands + band) {
    thread.prepared = position * bands + band;
    const input = p.loops.locate(Role.Input, position);
    fillTable(thread.scratch, p.tableStride, p.window, input, row, rows);
  }
  const call = thread.call;
  call.tableStride = p.tableStride;
  const tableBytes = <usize>p.window.tapCount * p.tableStride;
  call.partial = thread.scratch + ((tableBytes + 63) & ~63);
  call.weightStride = p.loops.operand(Role.Weights).rowStride;
  call.prefetchStep = p.tiling.prefetchStep(call.weightStride, rows);
  const weights = p.loops.locate(Role.Weights, position);
  const first = range * p.panelsPerItem;
  for (let panel = first; panel < min(first + p.panelsPerItem, panels); panel++) {
    p.loops.bind(call, 0, Role.Output, position, row, panel * p.tiling.width);
    runPanel(p, thread, panel, weights + <usize>panel * p.weightsPerPanel, rows);
  }
}

function runPanel(p: Product, thread: Thread, panel: i32, weights: usize, rows: i32): void {
  const call = thread.call;
  const taps = p.window.tapCount;
  for (let tap = 0; tap < taps; tap += p.tapsPerBlock) {
    for (let step = 0; step < p.depth; step += p.depthPerBlock) {
      call.table = thread.scratch + <usize>tap * p.tableStride;
      call.taps = min(p.tapsPerBlock, taps - tap);
      call.length = min(p.depthPerBlock, p.depth - step);
      call.inputOffset = <usize>panel * p.inputPerPanel + <usize>step * 4;
      if (p.unpack) unpackBlock(p, thread, weights, tap * p.depth + step);
      else call.weights = weights + <usize>(tap * p.depth + step) * call.weightStride;
      call.resume = i32(tap > 0 || step > 0);
      call.suspend = i32(tap + call.taps < taps || step + call.length < p.depth);
      p.tiling.run(call, panel, rows);
    }
  }
}

/** Widens the weights of the call, which start `first` steps into a panel, and points it at them. */
function unpackBlock(p: Product, thread: Thread, panel: usize, first: i32): void {
  const call = thread.call;
  const length = call.length;
  call.weights = panel + <usize>(first / p.unitSteps) * p.unitBytes;
  call.unpacked = thread.scratch + p.unpackedAt;
  call.length = (call.taps * length) / p.unitSteps;
  call.run(p.unpack);
  call.weights = call.unpacked;
  call.length = length;
}
