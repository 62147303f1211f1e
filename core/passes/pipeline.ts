import { deadCodeElimination } from "./dead-code.ts";
import { fusePointwise } from "./fusion/pointwise.ts";
import { fuseReduce } from "./fusion/reduce.ts";
import type { Pass } from "./pass.ts";
import { propagateConstant } from "./propagate-constant.ts";
import { quantizedPasses } from "./quantized/index.ts";
import { rewriteReduce } from "./simplify/reductions.ts";

/** The target-neutral optimisations, in order. `cpu` and `gpu` run them before lowering. */
export function optimizations(): Pass[] {
  return [
    ...quantizedPasses(),
    propagateConstant,
    rewriteReduce,
    fuseReduce,
    fusePointwise,
    deadCodeElimination,
  ];
}
