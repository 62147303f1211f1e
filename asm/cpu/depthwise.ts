// Depthwise convolution of one or two spatial axes. An item is a band of lines by a range of channels.
import { ceilDiv, putWord } from "./memory";
import { Loops } from "./operands";
import { Thread } from "./thread";
import { Axis } from "./window";

@unmanaged
class Depthwise {
  tile: i32;
  input: usize;
  /** For each vector of channels, a vector for each tap. */
  weights: usize;
  /** A line of zeros, for the rows above and below the input. */
  padding: usize;
  /** The output, and then the epilogue's operands. */
  loops: Loops;
  imageBytes: i32;
  y: Axis;
  x: Axis;
  kernelHeight: i32;
  dilation: i32;
  taps: i32;
  elementBytes: i32;
  /** How many times the middle of a line repeats. */
  repeats: i32;
  lines: i32;
  channels: i32;
  lanes: i32;
  linesPerItem: i32;
  channelsPerItem: i32;
}

export function depthwise(p: Depthwise, item: i32, thread: Thread): void {
  const bands = ceilDiv(p.lines, p.linesPerItem);
  const first = (item % bands) * p.linesPerItem;
  const channel = (item / bands) * p.channelsPerItem;
  const call = thread.call;
  call.rows = min(p.linesPerItem, p.lines - first);
  fillLines(p, thread.scratch, first, call.rows);
  call.table = thread.scratch;
  call.tableStride = p.x.bytes;
  call.length = min(p.channelsPerItem, p.channels - channel);
  call.tail = call.length % p.lanes;
  call.taps = p.repeats;
  call.planes = p.x.outputs;
  call.inputOffset = <usize>(channel * p.elementBytes - p.x.before * p.x.bytes);
  call.weights = p.weights + <usize>(channel * p.taps) * 4;
  p.loops.bind(call, 0, 0, 0, first * p.x.outputs, channel);
  call.run(p.tile);
}

function fillLines(p: Depthwise, table: usize, first: i32, count: i32): void {
  let entry = 0;
  for (let line = first; line < first + count; line++) {
    const image = p.input + <usize>((line / p.y.outputs) * p.imageBytes);
    const top = (line % p.y.outputs) * p.y.stride - p.y.before;
    for (let tap = 0; tap < p.kernelHeight; tap++) {
      const y = top + tap * p.dilation;
      putWord(table, entry++, <i32>(p.y.holds(y) ? image + <usize>(y * p.y.bytes) : p.padding));
    }
  }
}
