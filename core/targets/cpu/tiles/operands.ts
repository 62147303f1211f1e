/** The tensors that a tile reads and writes, each at a pointer that moves from row to row. */
import { type DType, TYPES } from "../../../ir/dtype.ts";
import type { Int, Vec } from "../codegen/tile-ir.ts";
import { operandOffset } from "./arguments.ts";
import { at, type Tail, type TileBuilder } from "./builder.ts";
import { broadcastElement, loadElements, storeElements } from "./elements.ts";

export interface OperandSpec {
  readonly type: DType;
  /** Whether lanes read neighbouring elements. If not, they all read the same one. */
  readonly contiguous: boolean;
}

export function operandsKey(operands: readonly (OperandSpec | undefined)[]): string {
  return operands
    .map((it) => (it ? `${TYPES[it.type].code}${it.contiguous ? "v" : "s"}` : "_"))
    .join("");
}

export class Cursor {
  private constructor(
    private readonly t: TileBuilder,
    private readonly spec: OperandSpec,
    private readonly index: number,
    readonly pointer: Int,
  ) {}

  /** Operand `index` of the call. */
  static open(t: TileBuilder, spec: OperandSpec, index: number): Cursor {
    return new Cursor(
      t,
      spec,
      index,
      t.loadPointer(at(t.arguments, operandOffset(index, "address"))),
    );
  }

  /** Another cursor, `bytes` further on. */
  fork(bytes: Int | number = 0): Cursor {
    return new Cursor(this.t, this.spec, this.index, this.t.plus(this.pointer, bytes));
  }

  stride(field: "rowStride" | "columnStride"): Int {
    return this.t.loadInt(at(this.t.arguments, operandOffset(this.index, field)));
  }

  step(field: "rowStride" | "columnStride"): void {
    this.t.advance(this.pointer, this.stride(field));
  }

  skipVectors(count: number): void {
    this.t.advance(this.pointer, count * this.vectorBytes);
  }

  /** Asks for the first cache line of so many rows. */
  prefetch(rows: number): void {
    if (!this.spec.contiguous) return;
    const [row, stride] = [this.fork().pointer, this.stride("rowStride")];
    for (let i = 0; i < rows; i++) {
      this.t.prefetch(at(row));
      this.t.advance(row, stride);
    }
  }

  load(vector: number, tail?: Tail): Vec {
    const { t, spec, pointer } = this;
    if (!spec.contiguous) return broadcastElement(t, spec.type, at(pointer));
    return loadElements(t, spec.type, at(pointer, vector * this.vectorBytes), tail);
  }

  store(vector: number, value: Vec, tail?: Tail): void {
    storeElements(this.t, this.spec.type, at(this.pointer, vector * this.vectorBytes), value, tail);
  }

  private get vectorBytes(): number {
    return this.spec.contiguous ? this.t.isa.lanes * TYPES[this.spec.type].bytes : 0;
  }
}
