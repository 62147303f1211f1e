// The table through which a product tile reads its input: for each tap, an address for each row.
import { putWord, wordAt } from "./memory";

/** One spatial axis of a sliding window. */
@unmanaged
export class Axis {
  outputs: i32;
  inputs: i32;
  stride: i32;
  /** The padding ahead of the first input. */
  before: i32;
  /** From one input to the next. */
  bytes: i32;
}

/** Where a tap lies from the window's corner, along each axis and in memory. */
@unmanaged
class Tap {
  z: i32;
  y: i32;
  x: i32;
  offset: i32;
}

/** Rows count the outputs of images, in row-major order. A matrix is one image of one line. */
@unmanaged
export class Window {
  imageBytes: i32;
  z: Axis;
  y: Axis;
  x: Axis;
  tapCount: i32;
  taps: usize;
  /** What a tap reads outside the input. Null if none does. */
  padding: usize;
}

/** Lines of the table after the taps' own, for the corners' coordinates and addresses. */
export const SPARE_LINES = 4;

function within(coordinates: v128, shift: i32, axis: Axis): v128 {
  return i32x4.lt_u(i32x4.add(coordinates, i32x4.splat(shift)), i32x4.splat(axis.inputs));
}

/** Fills a line of `stride` bytes for each tap, for `count` rows from `first`. */
export function fillTable(
  table: usize,
  stride: usize,
  window: Window,
  input: usize,
  first: i32,
  count: i32,
): void {
  const corners = table + <usize>window.tapCount * stride;
  locateCorners(corners, stride, window, input, first, count);
  const padding = i32x4.splat(<i32>window.padding);
  for (let index = 0; index < window.tapCount; index++) {
    const tap = changetype<Tap>(wordAt(window.taps, index));
    const line = table + <usize>index * stride;
    const offset = i32x4.splat(tap.offset);
    for (let at: usize = 0; at < <usize>count * 4; at += 16) {
      let addresses = i32x4.add(v128.load(corners + at), offset);
      if (window.padding) {
        const z = within(v128.load(corners + stride + at), tap.z, window.z);
        const y = within(v128.load(corners + 2 * stride + at), tap.y, window.y);
        const x = within(v128.load(corners + 3 * stride + at), tap.x, window.x);
        addresses = v128.bitselect(addresses, padding, v128.and(v128.and(z, y), x));
      }
      v128.store(line + at, addresses);
    }
  }
}

/** Works along one line of outputs at a time, four rows at once. */
function locateCorners(
  corners: usize,
  stride: usize,
  window: Window,
  input: usize,
  first: i32,
  count: i32,
): void {
  const width = window.x.outputs;
  const step = i32x4.splat(4 * window.x.stride);
  const lanes = i32x4.mul(i32x4(0, 1, 2, 3), i32x4.splat(window.x.stride));
  for (let done = 0; done < count; ) {
    const line = (first + done) / width;
    const column = first + done - line * width;
    const plane = line / window.y.outputs;
    const image = plane / window.z.outputs;
    const y = (line - plane * window.y.outputs) * window.y.stride - window.y.before;
    const z = (plane - image * window.z.outputs) * window.z.stride - window.z.before;
    const start = <i32>input + image * window.imageBytes + z * window.z.bytes + y * window.y.bytes;
    const end = min(count, done + width - column);
    let x = i32x4.add(lanes, i32x4.splat(column * window.x.stride - window.x.before));
    for (let row = done; row < end; row += 4) {
      const at = corners + <usize>row * 4;
      v128.store(at, i32x4.add(i32x4.splat(start), i32x4.mul(x, i32x4.splat(window.x.bytes))));
      v128.store(at + stride, i32x4.splat(z));
      v128.store(at + 2 * stride, i32x4.splat(y));
      v128.store(at + 3 * stride, x);
      x = i32x4.add(x, step);
    }
    done = end;
  }
}

/** The table of a plain matrix. */
export function fillRows(table: usize, input: usize, rowStride: usize, count: i32): void {
  for (let row = 0; row < count; row++) putWord(table, row, <i32>(input + <usize>row * rowStride));
}
