import type { Pass } from "./pass.ts";
import { propagateConstant } from "./propagate-constant.ts";

/** The target-neutral optimisations, in order. `cpu` and `gpu` run them before lowering. */
export function optimizations(): Pass[] {
  return [propagateConstant];
}
