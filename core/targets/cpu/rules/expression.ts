/** What lowering needs to know about a scalar expression. */

import { type Expr, nodesOf } from "../../../ir/scalar.ts";
import { memo, sum } from "../../../util/lists.ts";
import type { Tensor } from "../../lowering/tensor.ts";
import type { Isa } from "../codegen/tile-ir.ts";
import { MOST_OPERANDS } from "../tiles/arguments.ts";
import { fitsLane } from "../tiles/elements.ts";
import { hasScalarCode } from "../tiles/scalar-rows.ts";
import { isVectorizable } from "../tiles/vectorize.ts";

/** Roughly, in instructions. Anything not listed is one. */
const COSTS: Partial<Record<Expr["kind"], number>> = {
  constant: 0,
  input: 4,
  div: 4,
  sqrt: 6,
  exp: 14,
  log: 26,
  erf: 20,
  tanh: 18,
  pow: 12,
  sin: 32,
  cos: 32,
  tan: 46,
};

const INSTRUCTIONS_PER_NS = 5;
const costs = new WeakMap<Expr, number>();

/** For each element. With no `isa` it is for scalar code. */
export function nanosecondsOf(expr: Expr, isa?: Isa): number {
  const cost = memo(costs, expr, () => sum(nodesOf(expr).map((node) => COSTS[node.kind] ?? 1)));
  return (cost + 4) / INSTRUCTIONS_PER_NS / (isa?.lanes ?? 0.5);
}

export function takesVectors(expr: Expr, inputs: readonly (Tensor | undefined)[]): boolean {
  const typed = inputs.every((input) => !input || fitsLane(input.shape.type));
  return typed && inputs.length < MOST_OPERANDS && isVectorizable(expr);
}

/** Whether it can be compiled at all, for vectors or for scalars. */
export function hasTile(expr: Expr, inputs: readonly Tensor[]): boolean {
  return takesVectors(expr, inputs) || (inputs.length < MOST_OPERANDS && hasScalarCode(expr));
}
