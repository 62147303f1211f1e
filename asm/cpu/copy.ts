// Tiles for the `rows` kernel that copy operand 1 to operand 0, with any strides.
import { copyBytes, storeTransposed, transposeBlock } from "./memory";
import { TileCall } from "./tile";

function copyElements<T>(call: TileCall, firstRow: i32, endRow: i32, firstColumn: i32): void {
  const target = call.operand(0);
  const source = call.operand(1);
  const toStep = target.columnStride;
  const fromStep = source.columnStride;
  const count = call.length - firstColumn;
  for (let row = firstRow; row < endRow; row++) {
    let to = target.address + <usize>row * target.rowStride + <usize>firstColumn * toStep;
    let from = source.address + <usize>row * source.rowStride + <usize>firstColumn * fromStep;
    if (toStep === sizeof<T>() && fromStep === sizeof<T>()) {
      copyBytes(to, from, <usize>count * sizeof<T>());
      continue;
    }
    for (let i = 0; i < count; i++, to += toStep, from += fromStep) store<T>(to, load<T>(from));
  }
}

export function copy1(call: TileCall): void {
  copyElements<u8>(call, 0, call.rows, 0);
}

export function copy2(call: TileCall): void {
  copyElements<u16>(call, 0, call.rows, 0);
}

export function copy4(call: TileCall): void {
  copyElements<u32>(call, 0, call.rows, 0);
}

export function copy8(call: TileCall): void {
  copyElements<u64>(call, 0, call.rows, 0);
}

/** For words, where the output is contiguous along a row and the input from row to row. */
export function transpose4(call: TileCall): void {
  const target = call.operand(0);
  const source = call.operand(1);
  const toStride = target.rowStride;
  const fromStride = source.columnStride;
  const rows = call.rows & ~3;
  const length = call.length & ~3;
  // Sixteen rows at a time use each cache line of the input whole.
  for (let band = 0; band < rows; band += 16) {
    for (let column = 0; column < length; column += 4) {
      for (let row = band; row < min(band + 16, rows); row += 4) {
        const to = target.address + <usize>row * toStride + <usize>column * 4;
        const from = source.address + <usize>row * 4 + <usize>column * fromStride;
        transposeBlock(to, toStride, from, fromStride);
      }
    }
  }
  copyElements<u32>(call, 0, rows, length);
  copyElements<u32>(call, rows, call.rows, 0);
}

/**
 * As `transpose4`, for output rows of two or three words with no gaps between them, such as RGB
 * pixels. Each row is stored as a whole vector, whose excess the next row then overwrites.
 */
export function interleave4(call: TileCall): void {
  const source = call.operand(1);
  const toStride = call.operand(0).rowStride;
  const fromStride = source.columnStride;
  const lastStride = <usize>(call.length - 1) * fromStride;
  const rows = max(call.rows - 1, 0) & ~3;
  let to = call.operand(0).address;
  for (let from = source.address, end = from + <usize>rows * 4; from < end; from += 16) {
    const last = v128.load(from + lastStride);
    storeTransposed(to, toStride, v128.load(from), v128.load(from + fromStride), last, last);
    to += 4 * toStride;
  }
  copyElements<u32>(call, rows, call.rows, 0);
}
