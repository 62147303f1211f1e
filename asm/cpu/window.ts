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

  holds(position: i32): bool {
    return <u32>position < <u32>this.inputs;
  }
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

/** Fills a line of `stride` bytes for each tap, for `count` rows from `first`. */
export function fillTable(
  table: usize,
  stride: usize,
  window: Window,
  input: usize,
  first: i32,
  count: i32,
): void {
  const width = window.x.outputs;
  const height = window.y.outputs;
  const depth = window.z.outputs;
  // Along one line of outputs, a tap's addresses are evenly spaced.
  for (let done = 0; done < count; ) {
    const line = (first + done) / width;
    const column = first + done - line * width;
    const plane = line / height;
    const image = plane / depth;
    const x = column * window.x.stride - window.x.before;
    const y = (line - plane * height) * window.y.stride - window.y.before;
    const z = (plane - image * depth) * window.z.stride - window.z.before;
    const offset = z * window.z.bytes + y * window.y.bytes + x * window.x.bytes;
    const corner = <i32>input + image * window.imageBytes + offset;
    const length = min(count - done, width - column);
    for (let index = 0; index < window.tapCount; index++) {
      const tap = changetype<Tap>(wordAt(window.taps, index));
      const entries = table + <usize>index * stride + <usize>done * 4;
      if (window.z.holds(z + tap.z) && window.y.holds(y + tap.y)) {
        fillSpaced(entries, corner + tap.offset, window.x.stride * window.x.bytes, length);
        if (window.padding) padEnds(entries, window, x + tap.x, length);
      } else {
        fillSpaced(entries, <i32>window.padding, 0, length);
      }
    }
    done += length;
  }
}

/** It may write up to three entries past `count`. */
function fillSpaced(entries: usize, start: i32, step: i32, count: i32): void {
  const steps = i32x4.splat(4 * step);
  let addresses = i32x4.add(i32x4.splat(start), i32x4.mul(i32x4(0, 1, 2, 3), i32x4.splat(step)));
  for (let at = entries, end = entries + <usize>count * 4; at < end; at += 16) {
    v128.store(at, addresses);
    addresses = i32x4.add(addresses, steps);
  }
}

/** Points the entries that lie left or right of the input at the padding. The first is at `x`. */
function padEnds(entries: usize, window: Window, x: i32, count: i32): void {
  const step = window.x.stride;
  for (let i = 0; i < count && x + i * step < 0; i++) putWord(entries, i, <i32>window.padding);
  for (let i = count - 1; i >= 0 && x + i * step >= window.x.inputs; i--) {
    putWord(entries, i, <i32>window.padding);
  }
}

/** The table of a plain matrix. */
export function fillRows(table: usize, input: usize, rowStride: usize, count: i32): void {
  for (let row = 0; row < count; row++) putWord(table, row, <i32>(input + <usize>row * rowStride));
}
