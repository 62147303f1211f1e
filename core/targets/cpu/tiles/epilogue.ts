import { Expr, exprKey, nodesOf } from "../../../ir/scalar.ts";
import type { Int, Vec } from "../codegen/tile-ir.ts";
import type { Tail, TileBuilder } from "./builder.ts";
import { Cursor, type OperandSpec, operandsKey } from "./operands.ts";
import { beforeStore, VectorScope } from "./vectorize.ts";

export interface EpilogueSpec {
  readonly expr: Expr;
  /** For each input of `expr`: an operand, numbered from 1 in this order, or else the sum. */
  readonly inputs: readonly (OperandSpec | undefined)[];
  readonly fastMath: boolean;
}

export function epilogueKey({ expr, inputs, fastMath }: EpilogueSpec): string {
  return `${fastMath} ${operandsKey(inputs)} ${exprKey(expr)}`;
}

export class EpilogueWriter {
  private held: VectorScope | undefined;
  private constructor(
    private readonly t: TileBuilder,
    private readonly spec: EpilogueSpec,
    readonly output: Cursor,
    private readonly inputs: readonly (Cursor | undefined)[],
  ) {}

  static open(t: TileBuilder, spec: EpilogueSpec): EpilogueWriter {
    const { type } = spec.expr;
    let operands = 0;
    const output = Cursor.open(t, { type, contiguous: true }, operands++);
    const inputs = spec.inputs.map((input) => input && Cursor.open(t, input, operands++));
    return new EpilogueWriter(t, spec, output, inputs);
  }

  /** A writer that starts here, and moves by itself. */
  fork(move = (cursor: Cursor): Cursor => cursor.fork()): EpilogueWriter {
    const inputs = this.inputs.map((input) => input && move(input));
    return new EpilogueWriter(this.t, this.spec, move(this.output), inputs);
  }

  /** A writer for the row that is `row` further on. */
  atRow(row: Int): EpilogueWriter {
    return this.fork((it) => it.fork(this.t.intOp("int_mul", it.stride("rowStride"), row)));
  }

  /** Loads the expression's constants once, for the writes that follow. */
  holdConstants(): void {
    const { t } = this;
    const held = new VectorScope(t, false, () => t.vec(Number.NaN));
    for (const node of nodesOf(this.spec.expr)) {
      if (node.kind === "constant") held.set(node, t.hold(held.value(node)));
    }
    this.held = held;
  }

  write(vector: number, sum: Vec, tail: Tail | undefined): void {
    const read = (input: number): Vec => this.inputs[input]?.load(vector, tail) ?? sum;
    const scope = new VectorScope(this.t, this.spec.fastMath, read, this.held);
    this.output.store(vector, scope.value(beforeStore(this.spec.expr)), tail);
  }

  prefetch(rows: number): void {
    for (const cursor of this.cursors) cursor.prefetch(rows);
  }

  nextRow(): void {
    for (const cursor of this.cursors) cursor.step("rowStride");
  }

  nextVector(): void {
    for (const cursor of this.cursors) cursor.skipVectors(1);
  }

  private get cursors(): Cursor[] {
    return [this.output, ...this.inputs.filter((input) => input !== undefined)];
  }
}

/** The epilogue that stores float sums as they are. */
export const STORE_SUMS: EpilogueSpec = {
  expr: Expr.input("float_type", 0),
  inputs: [undefined],
  fastMath: false,
};
