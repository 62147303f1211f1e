import { wordAt } from "./memory";
import { TileCall } from "./tile";

/** How the output of a product is cut into register blocks. */
@unmanaged
export class Tiling {
  /** For whole blocks of rows and for the rows left over: first in whole panels, then in the last. */
  tiles: usize;
  blockRows: i32;
  /** The columns of a panel. */
  width: i32;
  columns: i32;
  lanes: i32;
  /** How many operands the tiles take. */
  operandCount: i32;

  get panels(): i32 {
    return (this.columns + this.width - 1) / this.width;
  }

  /** Runs `rows` of one panel. It leaves `call` as it found it, but for the tiles' own counts. */
  run(call: TileCall, panel: i32, rows: i32): void {
    const variant = panel === this.panels - 1 ? 2 : 0;
    const blocks = rows / this.blockRows;
    const whole = blocks * this.blockRows;
    call.tail = this.columns % this.lanes;
    call.rows = blocks;
    if (blocks > 0) call.run(wordAt(this.tiles, variant));
    if (whole === rows) return;

    call.rows = 1;
    this.skip(call, whole);
    call.run(wordAt(this.tiles, variant + 1));
    this.skip(call, -whole);
  }

  /** Spreads the fetch of the next panel over the blocks of rows that use this one. */
  prefetchStep(weightStride: usize, rows: i32): usize {
    const blocks = <usize>max(rows / this.blockRows, 1);
    return (weightStride + blocks - 1) / blocks;
  }

  private skip(call: TileCall, rows: i32): void {
    call.table += <usize>(rows * 4);
    call.partial += <usize>(rows * this.width * 4);
    for (let index = 0; index < this.operandCount; index++) {
      const operand = call.operand(index);
      operand.address += <usize>rows * operand.rowStride;
    }
  }
}
