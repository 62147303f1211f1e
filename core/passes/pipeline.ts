import { eliminateCommonSubexpression } from "./common-subexpression.ts";
import { deadCodeElimination } from "./dead-code.ts";
import { fuseAttention } from "./fusion/attention.ts";
import { fusePointwise } from "./fusion/pointwise.ts";
import { fuseReduce } from "./fusion/reduce.ts";
import type { Pass } from "./pass.ts";
import { propagateConstant } from "./propagate-constant.ts";
import { simplifyQdq } from "./quantized/qdq.ts";
import { decomposeOps, eliminateContiguous, eliminateIdentity } from "./simplify/clean-up.ts";
import { eliminateConvert } from "./simplify/converts.ts";
import { eliminateDataType } from "./simplify/data-types.ts";
import { simplifyAlgebra, simplifyReshapes } from "./simplify/index.ts";
import { eliminatePad } from "./simplify/pads.ts";
import { rewriteReduce } from "./simplify/reductions.ts";

/** The passes that leave a module in plain operators. */
export function simplifications(): Pass[] {
  return [
    propagateConstant,
    eliminateContiguous,
    eliminateConvert,
    simplifyReshapes,
    eliminatePad,
    eliminateCommonSubexpression,
    simplifyAlgebra,
  ];
}

/** The target-neutral optimisations, in order. `cpu` and `gpu` run them before lowering. */
export function optimizations(): Pass[] {
  return [
    decomposeOps,
    eliminateIdentity,
    simplifyQdq,
    ...simplifications(),
    fuseAttention,
    eliminateDataType,
    rewriteReduce,
    fuseReduce,
    fusePointwise,
    deadCodeElimination,
  ];
}
