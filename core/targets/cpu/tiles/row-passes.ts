/** How an expression with reductions is evaluated over a row: one sweep for each level of them. */
import { type Expr, isReduction, nodesOf } from "../../../ir/scalar.ts";
import { variesAlongRow } from "../../../ops/structure/body.ts";

/** The reductions, grouped so that each group depends only on those before it. */
export function reductionLevels(root: Expr): Expr[][] {
  const depths = new Map<Expr, number>();
  const levels: Expr[][] = [];
  for (const node of nodesOf(root)) {
    const depth = Math.max(0, ...node.args.map((arg) => depths.get(arg) as number));
    depths.set(node, isReduction(node.kind) ? depth + 1 : depth);
    if (isReduction(node.kind)) levels[depth] = [...(levels[depth] ?? []), node];
  }
  return levels;
}

export interface Sweep {
  /** Computed for each element. */
  readonly varying: Expr[];
  /** The same all along the row, and so computed ahead of the sweep. */
  readonly uniform: Expr[];
}

/** What a sweep that evaluates `roots` needs, short of the `given` node's own arguments. */
export function sweepOf(roots: readonly Expr[], given?: Expr): Sweep {
  const varies = new Map<Expr, boolean>();
  const sweep: Sweep = { varying: [], uniform: [] };
  const needed = new Set(roots);
  for (const node of needed) {
    const varying = variesAlongRow(node, varies);
    sweep[varying ? "varying" : "uniform"].push(node);
    if (varying && node !== given) for (const arg of node.args) needed.add(arg);
  }
  return sweep;
}
