import type { Literal } from "../ir/literal.ts";
import { foldOperation, isFoldable } from "../ops/fold.ts";
import { eliminateDeadCode } from "./dead-code.ts";
import type { Pass } from "./pass.ts";

/** Constant folding. A broadcast stays a view, and a large result is computed only when needed. */
export const propagateConstant: Pass = {
  name: "propagate_constant",
  apply(module) {
    for (let ins = module.first; ins && ins !== module.last; ins = ins.next) {
      const constant = ins.inputs.length > 0 && ins.inputs.every((input) => input.literal);
      if (!constant || !isFoldable(ins.op, ins.shape)) continue;
      const inputs = ins.inputs.map((input) => input.literal as Literal);
      const folded = foldOperation(ins.normalized, ins.shape, inputs, ins.modules);
      module.replaceUses(ins, module.addLiteral(folded));
    }
    eliminateDeadCode(module);
  },
};
