/** Attention's softmax, split so that the division is paid for each output and not for each score. */
import { Expr } from "../../../ir/scalar.ts";
import { range } from "../../../util/lists.ts";
import type { BinaryOp, Vec } from "../codegen/tile-ir.ts";
import type { Tail, TileBuilder } from "./builder.ts";
import type { EpilogueSpec } from "./epilogue.ts";
import { expOfNegative } from "./math.ts";
import { Cursor } from "./operands.ts";
import type { VectorTile } from "./tile.ts";

const FLOATS = { type: "float_type", contiguous: true } as const;

/** Folds `term` over a row, with `unroll` totals to hide the latency. All lanes get the result. */
function foldRow(
  t: TileBuilder,
  [row, tail]: [Cursor, Tail],
  [op, identity, unroll]: [BinaryOp, number, number],
  term: (cursor: Cursor, slot: number, tail?: Tail) => Vec,
): Vec {
  const cursor = row.fork();
  const totals = range(unroll).map(() => t.accumulator(identity));
  const whole = t.wholeVectors("length");
  t.repeatUnrolled(whole, unroll, (count) => {
    for (const i of range(count)) t.assign(totals[i], t.binary(op, totals[i], term(cursor, i)));
    cursor.skipVectors(count);
  });
  t.when(tail.count, () => {
    const last = t.select(tail.mask, term(cursor, 0, tail), identity);
    t.assign(totals[0], t.binary(op, totals[0], last));
  });
  const combine = (a: Vec, b: Vec): Vec => t.binary(op, a, b);
  return t.acrossLanes(totals.reduce(combine), combine);
}

/**
 * Replaces each row of operand 0 by exp(x - max), and stores one over their sum at operand 1. The
 * maximum may miss a NaN, but the sum cannot.
 */
export function exponentialsTile(zeroNanRows: boolean): VectorTile {
  function generate(t: TileBuilder): void {
    const [row, scale] = [0, 1].map((index) => Cursor.open(t, FLOATS, index));
    const tail = t.tail("tail");
    t.repeat(t.argument("rows"), () => {
      const peak = foldRow(t, [row, tail], ["max", -Infinity, 4], (it, slot, part) =>
        it.load(slot, part),
      );
      const total = foldRow(t, [row, tail], ["add", 0, 2], (cursor, slot, part) => {
        const raised = expOfNegative(t, t.binary("sub", cursor.load(slot, part), peak));
        cursor.store(slot, raised, part);
        return raised;
      });
      scale.store(0, t.binary("div", 1, total));
      if (zeroNanRows) zeroIfNaN(t, total, row, scale, tail);
      row.step("rowStride");
      scale.step("rowStride");
    });
  }
  return { key: `attention exponentials ${zeroNanRows}`, generate };
}

function zeroIfNaN(t: TileBuilder, total: Vec, row: Cursor, scale: Cursor, tail: Tail): void {
  t.whenAny(t.binary("ne", total, total), () => {
    const cursor = row.fork();
    t.forEachVector(tail, (part) => {
      cursor.store(0, t.vec(0), part);
      cursor.skipVectors(1);
    });
    scale.store(0, t.vec(0));
  });
}

/** The epilogue that finishes the softmax. */
export const NORMALIZING: EpilogueSpec = {
  expr: Expr.input("float_type", 0).mul(Expr.input("float_type", 1)),
  inputs: [undefined, { ...FLOATS, contiguous: false }],
  fastMath: false,
};
