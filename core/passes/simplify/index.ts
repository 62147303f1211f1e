import { foldConstant } from "../propagate-constant.ts";
import { type RulePass, rulePass } from "../rewrite/rule.ts";
import { AFFINE_RULES } from "./affine.ts";
import { ARITHMETIC_RULES } from "./arithmetic.ts";
import { CONCAT_RULES } from "./concats.ts";
import { mergeSiblings } from "./siblings.ts";
import { recognizeSoftmax } from "./softmax.ts";
import { VIEW_RULES } from "./views.ts";

export const simplifyReshapes = rulePass("simplify_reshapes", [...VIEW_RULES, ...CONCAT_RULES]);

const algebra = rulePass("simplify_algebra", [
  foldConstant,
  ...ARITHMETIC_RULES,
  ...AFFINE_RULES,
  recognizeSoftmax,
]);

export const simplifyAlgebra: RulePass = {
  ...algebra,
  apply(module, context) {
    algebra.apply(module, context);
    mergeSiblings(module, context);
  },
};
