import type { Pass } from "../pass.ts";
import { foldConstant } from "../propagate-constant.ts";
import { type RulePass, rulePass } from "../rewrite/rule.ts";
import { AFFINE_RULES } from "./affine.ts";
import { ARITHMETIC_RULES } from "./arithmetic.ts";
import { CONCAT_RULES, extendConcats } from "./concats.ts";
import { mergeSiblings } from "./siblings.ts";
import { recognizeSoftmax } from "./softmax.ts";
import { VIEW_RULES } from "./views.ts";

/** The rules, and then a rewrite that must see several instructions at once. */
function followedBy(pass: RulePass, rewrite: Pass["apply"]): RulePass {
  return {
    ...pass,
    apply(module, context) {
      pass.apply(module, context);
      rewrite(module, context);
    },
  };
}

export const simplifyReshapes = followedBy(
  rulePass("simplify_reshapes", [...VIEW_RULES, ...CONCAT_RULES]),
  extendConcats,
);

export const simplifyAlgebra = followedBy(
  rulePass("simplify_algebra", [
    foldConstant,
    ...ARITHMETIC_RULES,
    ...AFFINE_RULES,
    recognizeSoftmax,
  ]),
  mergeSiblings,
);
