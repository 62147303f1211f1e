import { callNative } from "./host";

const OPERANDS_OFFSET: usize = 192;

/** A tensor as a tile sees it. Strides are in bytes. */
@unmanaged
export class TileOperand {
  address: usize;
  rowStride: usize;
  columnStride: usize;
}

/** What every tile is called with. It mirrors `core/targets/cpu/tiles/arguments.ts`. */
@unmanaged
export class TileCall {
  rows: i32;
  length: i32;
  tail: i32;
  table: usize;
  tableStride: usize;
  taps: i32;
  inputOffset: usize;
  weights: usize;
  weightStride: usize;
  prefetchStep: usize;
  partial: usize;
  resume: i32;
  suspend: i32;
  planes: i32;
  inputPlaneStride: usize;
  outputPlaneStride: usize;
  unpacked: usize;

  /** The output is operand 0. */
  operand(index: i32): TileOperand {
    const operands = changetype<usize>(this) + OPERANDS_OFFSET;
    return changetype<TileOperand>(operands + <usize>index * offsetof<TileOperand>());
  }

  /** A tile is an index into the function table, or the complement of an offset into machine code. */
  run(tile: i32): void {
    if (tile < 0) callNative(~tile, changetype<usize>(this));
    else call_indirect<void>(tile, changetype<usize>(this));
  }
}
