/** The rows tile, an element at a time: for any type and any strides, where vectors will not do. */

import { isFloat } from "../../../ir/dtype.ts";
import {
  type Expr,
  exprKey,
  FOLDS,
  neutralOf,
  nodesOf,
  type Reduction,
} from "../../../ir/scalar.ts";
import { variesAlongRow } from "../../../ops/structure/body.ts";
import { range } from "../../../util/lists.ts";
import { FunctionBody, OP } from "../codegen/wasm/encoding.ts";
import { heldAs, ScalarScope } from "../codegen/wasm/scalar-values.ts";
import { ARGUMENTS, type ArgumentName, operandOffset } from "./arguments.ts";
import { reductionLevels, sweepOf } from "./row-passes.ts";
import type { ScalarTile } from "./tile.ts";

const [I64_EXTEND, F64_CONVERT] = [0xad, 0xb8];

/** Only the scales of block formats have no code here. */
export function hasScalarCode(expr: Expr): boolean {
  return nodesOf(expr).every((node) => node.type !== "fp8e8m0_type");
}

export function scalarRowsTile(expr: Expr, inputs: number): ScalarTile {
  const encode = (): number[] => new ScalarRowsWriter(expr, inputs).write();
  return { key: `scalar ${inputs} ${exprKey(expr)}`, encode };
}

class ScalarRowsWriter {
  private readonly body = new FunctionBody();
  /** Locals: where each operand's row starts, the output's first. */
  private readonly starts: number[];

  constructor(
    private readonly expr: Expr,
    inputs: number,
  ) {
    this.starts = range(inputs + 1).map((operand) => this.word(operandOffset(operand, "address")));
  }

  write(): number[] {
    const { expr, starts } = this;
    this.loop("rows", starts, "rowStride", () => {
      const uniform = new ScalarScope(this.body, (input) => starts[input + 1]);
      for (const level of reductionLevels(expr)) this.reduce(level, uniform);
      if (variesAlongRow(expr)) this.sweep([expr], uniform, (scope, to) => scope.store(to, expr));
      else uniform.store(starts[0], expr);
    });
    return this.body.finish();
  }

  /** Totals are rounded only at the end, so floats are summed as doubles. */
  private reduce(level: readonly Expr[], uniform: ScalarScope): void {
    const { body } = this;
    const folds = level.map((node) => FOLDS[node.kind as Reduction]);
    const totals = level.map(({ type }, i) => {
      uniform.constant(type, neutralOf(folds[i], type));
      return this.pop(heldAs(type));
    });
    const terms = level.map((node) => node.args[0]);
    this.sweep(terms, uniform, (scope) => {
      terms.forEach((term, i) => {
        scope.operate(folds[i], term.type, [totals[i], scope.local(term)]);
        body.set(totals[i]);
      });
    });
    level.forEach((node, i) => {
      if (node.kind === "reduce_mean") {
        body.get(this.argument("length")).emit(isFloat(node.type) ? F64_CONVERT : I64_EXTEND);
        uniform.operate("div", node.type, [totals[i], this.pop(heldAs(node.type))]);
      } else body.get(totals[i]);
      uniform.round(node.type);
      uniform.bind(node, this.pop(heldAs(node.type)));
    });
  }

  private sweep(
    roots: readonly Expr[],
    uniform: ScalarScope,
    visit: (scope: ScalarScope, output: number) => void,
  ): void {
    for (const node of sweepOf(roots).uniform) uniform.local(node);
    const cursors = this.starts.map((start) => {
      this.body.get(start);
      return this.pop("i32");
    });
    this.loop("length", cursors, "columnStride", () =>
      visit(new ScalarScope(this.body, (input) => cursors[input + 1], uniform), cursors[0]),
    );
  }

  private loop(
    count: ArgumentName,
    pointers: readonly number[],
    field: "rowStride" | "columnStride",
    turn: () => void,
  ): void {
    const { body } = this;
    const strides = pointers.map((_, operand) => this.word(operandOffset(operand, field)));
    const counter = this.argument(count);
    body.beginRepeat(counter);
    turn();
    for (const [i, it] of pointers.entries()) body.get(it).get(strides[i]).emit(OP.i32Add).set(it);
    body.endRepeat(counter);
  }

  private argument(name: ArgumentName): number {
    return this.word(4 * ARGUMENTS.indexOf(name));
  }

  private word(offset: number): number {
    this.body.get(0).emit(OP.i32Load).offset(offset);
    return this.pop("i32");
  }

  /** Moves the value on the stack into a new local. */
  private pop(type: "i32" | ReturnType<typeof heldAs>): number {
    const local = this.body.local(type);
    this.body.set(local);
    return local;
  }
}
