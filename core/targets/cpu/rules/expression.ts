/** What lowering needs to know about a scalar expression. */
import { type Expr, nodesOf } from "../../../ir/scalar.ts";
import { memo, sum } from "../../../util/lists.ts";
import type { Isa } from "../codegen/tile-ir.ts";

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
};

const INSTRUCTIONS_PER_NS = 5;
const costs = new WeakMap<Expr, number>();

/** For each element. With no `isa` it is for scalar code. */
export function nanosecondsOf(expr: Expr, isa?: Isa): number {
  const cost = memo(costs, expr, () => sum(nodesOf(expr).map((node) => COSTS[node.kind] ?? 1)));
  return (cost + 4) / INSTRUCTIONS_PER_NS / (isa?.lanes ?? 0.5);
}
