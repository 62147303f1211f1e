/** The tile for elementwise work and reductions: softmax, norms, activations, and any mix of them. */
import { TYPES } from "../../../ir/dtype.ts";
import { type Expr, exprKey, type Reduction } from "../../../ir/scalar.ts";
import { variesAlongRow } from "../../../ops/structure/body.ts";
import { range } from "../../../util/lists.ts";
import type { Vec } from "../codegen/tile-ir.ts";
import { at, type Tail, type TileBuilder } from "./builder.ts";
import { storeElements } from "./elements.ts";
import { Cursor, type OperandSpec, operandsKey } from "./operands.ts";
import { reductionLevels, sweepOf } from "./row-passes.ts";
import type { VectorTile } from "./tile.ts";
import { beforeStore, extremum, VectorScope } from "./vectorize.ts";

export interface RowsSpec {
  readonly expr: Expr;
  /** The output, then the expression's inputs. */
  readonly operands: readonly OperandSpec[];
  /** Whether lanes hold neighbouring elements of one row, or one element of neighbouring rows. */
  readonly lanes: "along" | "across";
  readonly fastMath: boolean;
}

interface Fold {
  readonly identity: number;
  combine(t: TileBuilder, total: Vec, value: Vec): Vec;
}

const SUM: Fold = { identity: 0, combine: (t, total, value) => t.binary("add", total, value) };

const FOLDS: Record<Reduction, Fold> = {
  reduce_sum: SUM,
  reduce_mean: SUM,
  reduce_prod: { identity: 1, combine: (t, total, value) => t.binary("mul", total, value) },
  reduce_min: { identity: Infinity, combine: (t, total, x) => extremum(t, "min", x, total) },
  reduce_max: { identity: -Infinity, combine: (t, total, x) => extremum(t, "max", x, total) },
};

/** A sweep with no more nodes than this is bound by latency or by its loop, and so is unrolled. */
const LIGHT_SWEEP = 4;
const UNROLL = 4;

export function rowsTile(spec: RowsSpec): VectorTile {
  const { expr, operands, lanes, fastMath } = spec;
  return {
    key: `rows ${lanes} ${fastMath} ${operandsKey(operands)} ${exprKey(expr)}`,
    generate: (t) => new RowsWriter(t, spec).write(),
  };
}

/** One vector of one sweep. `slot` tells apart the copies of an unrolled loop. */
type Visit = (scope: VectorScope, output: Cursor, slot: number, tail: Tail | undefined) => void;

class RowsWriter {
  private readonly along: boolean;
  private readonly root: Expr;
  private readonly starts: Cursor[];
  private readonly tail: Tail;
  /** A node whose values wait in the output between sweeps, as a softmax's exponentials do. */
  private parked: Expr | undefined;

  constructor(
    private readonly t: TileBuilder,
    private readonly spec: RowsSpec,
  ) {
    this.along = spec.lanes === "along";
    this.root = beforeStore(spec.expr);
    this.starts = spec.operands.map((operand, index) => Cursor.open(t, operand, index));
    this.tail = t.tail("tail");
  }

  write(): void {
    const { t, starts, tail } = this;
    if (this.along) {
      t.repeat(t.argument("rows"), () => {
        this.row(undefined);
        for (const start of starts) start.step("rowStride");
      });
      return;
    }
    t.repeat(t.wholeVectors("rows"), () => {
      this.row(undefined);
      for (const start of starts) start.skipVectors(1);
    });
    t.when(tail.count, () => this.row(tail));
  }

  /** `rowTail` is set for the last rows, when lanes go across them. */
  private row(rowTail: Tail | undefined): void {
    const { t, root, spec } = this;
    const uniform = new VectorScope(t, spec.fastMath, () => t.vec(Number.NaN));
    this.parked = undefined;
    for (const level of reductionLevels(root)) this.reduce(level, uniform, rowTail);
    if (variesAlongRow(root)) {
      this.sweep([root], uniform, rowTail, (scope, output, slot, tail) =>
        output.store(slot, scope.value(root), tail),
      );
    } else if (this.along) {
      storeElements(t, spec.expr.type, t.spare(), uniform.value(root));
      t.storeFirst(at(this.starts[0].pointer), TYPES[spec.expr.type].bytes);
    } else {
      this.starts[0].store(0, uniform.value(root), rowTail);
    }
  }

  private reduce(level: readonly Expr[], uniform: VectorScope, rowTail: Tail | undefined): void {
    const { t } = this;
    const terms = level.map((node) => node.args[0]);
    const folds = level.map((node) => FOLDS[node.kind as Reduction]);
    const slots = range(this.unrollFor(terms));
    const totals = folds.map(({ identity }) => slots.map(() => t.accumulator(identity)));
    const parks = this.parked ? undefined : terms.find((term) => this.worthParking(term));
    this.sweep(terms, uniform, rowTail, (scope, output, slot, tail) => {
      const values = terms.map((term) => scope.value(term));
      if (parks) output.store(slot, scope.value(parks), tail);
      folds.forEach(({ identity, combine }, i) => {
        const value = tail && this.along ? t.select(tail.mask, values[i], identity) : values[i];
        t.assign(totals[i][slot], combine(t, totals[i][slot], value));
      });
    });
    this.parked ??= parks;
    level.forEach((node, i) => {
      const combine = (a: Vec, b: Vec): Vec => folds[i].combine(t, a, b);
      const byLane = totals[i].reduce(combine);
      const total = this.along ? t.acrossLanes(byLane, combine) : byLane;
      const length = (): Vec => t.unary("to_float", t.broadcast(t.argumentAt("length")));
      uniform.set(node, node.kind === "reduce_mean" ? t.binary("div", total, length()) : total);
    });
  }

  private worthParking(term: Expr): boolean {
    const needed = sweepOf([this.root]).varying.includes(term);
    return needed && term.kind !== "input" && this.spec.expr.type === "float_type";
  }

  private unrollFor(roots: readonly Expr[]): number {
    return this.along && sweepOf(roots, this.parked).varying.length <= LIGHT_SWEEP ? UNROLL : 1;
  }

  private sweep(
    roots: readonly Expr[],
    uniform: VectorScope,
    rowTail: Tail | undefined,
    visit: Visit,
  ): void {
    const { t, parked } = this;
    const needs = sweepOf(roots, parked);
    for (const node of needs.uniform) uniform.value(node);
    const cursors = this.starts.map((start) => start.fork());

    const vectors = (count: number, tail: Tail | undefined): void => {
      for (const slot of range(count)) {
        const read = (input: number): Vec => cursors[input + 1].load(slot, tail);
        const scope = new VectorScope(t, this.spec.fastMath, read, uniform);
        if (parked && needs.varying.includes(parked)) {
          scope.set(parked, cursors[0].load(slot, tail));
        }
        visit(scope, cursors[0], slot, tail);
      }
      for (const cursor of cursors) {
        if (this.along) cursor.skipVectors(count);
        else cursor.step("columnStride");
      }
    };

    if (!this.along) {
      t.repeat(t.argument("length"), () => vectors(1, rowTail));
      return;
    }
    const whole = t.wholeVectors("length");
    t.repeatUnrolled(whole, this.unrollFor(roots), (count) => vectors(count, undefined));
    t.when(this.tail.count, () => vectors(1, this.tail));
  }
}
