import { wordAt } from "./memory";
import { TileCall } from "./tile";

/** A tensor under a kernel's outer loops. Strides are in bytes. */
@unmanaged
export class Operand {
  address: usize;
  rowStride: usize;
  columnStride: usize;
  /** One for each outer loop. */
  outerStrides: usize;
}

/** The outer loops of a kernel, such as a batch, and the tensors that they walk over. */
@unmanaged
export class Loops {
  rank: i32;
  lens: usize;
  operandCount: i32;
  operands: usize;

  operand(index: i32): Operand {
    return changetype<Operand>(wordAt(this.operands, index));
  }

  /** The address of an operand's first element at a row-major position of the loops. */
  locate(index: i32, position: i32): usize {
    const operand = this.operand(index);
    let address = operand.address;
    let rest = position;
    for (let axis = this.rank - 1; axis >= 0 && rest > 0; axis--) {
      const len = wordAt(this.lens, axis);
      address += <usize>((rest % len) * wordAt(operand.outerStrides, axis));
      rest /= len;
    }
    return address;
  }

  /** Passes the operands from `first` on to a tile, starting at its operand `slot`. */
  bind(call: TileCall, slot: i32, first: i32, position: i32, row: i32, column: i32): void {
    for (let index = first; index < this.operandCount; index++) {
      const operand = this.operand(index);
      const bound = call.operand(slot + index - first);
      const offset = <usize>row * operand.rowStride + <usize>column * operand.columnStride;
      bound.address = this.locate(index, position) + offset;
      bound.rowStride = operand.rowStride;
      bound.columnStride = operand.columnStride;
    }
  }
}
