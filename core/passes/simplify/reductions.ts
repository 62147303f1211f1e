/** Spells operators that reduce in terms of the five reductions that a fused body can hold. */
import { isFloat } from "../../ir/dtype.ts";
import * as ops from "../../ops/index.ts";
import { arithmeticType } from "../../ops/pointwise/define.ts";
import type { ReduceAttrs } from "../../ops/reduce/reduce.ts";
import * as m from "../rewrite/pattern.ts";
import { rule, rulePass } from "../rewrite/rule.ts";

/** softmax(x) => e / sum(e), and logsoftmax(x) => d - log(sum(e)), for d = x - max(x), e = exp(d) */
export const expandSoftmax = rule(
  "expand-softmax",
  m.oneOf([ops.softmax, ops.logsoftmax], m.any("x")).as("softmax"),
  ({ x, softmax }, b) => {
    if (!isFloat(x.type)) return;
    const axes = [(softmax.attrs as { axis: number }).axis];
    // The operator rounds once, so narrow floats may not round at each step.
    const wide = b.convert(x, arithmeticType(x.type));
    const shifted = b.sub(wide, b.apply(ops.reduceMax({ axes }), wide));
    const raised = b.apply(ops.exp(), shifted);
    const total = b.apply(ops.reduceSum({ axes }), raised);
    if (softmax.is(ops.softmax)) return b.convert(b.div(raised, total), x.type);
    return b.convert(b.sub(shifted, b.apply(ops.log(), total)), x.type);
  },
);

/** all(x) => min(bool(x)), and any(x) => max(bool(x)) */
export const expandLogicalReduce = rule(
  "expand-logical-reduce",
  m.oneOf([ops.reduceAll, ops.reduceAny], m.any("x")).as("reduce"),
  ({ x, reduce }, b) => {
    const extreme = reduce.is(ops.reduceAll) ? ops.reduceMin : ops.reduceMax;
    const truth = b.apply(extreme(reduce.attrs as ReduceAttrs), b.convert(x, "bool_type"));
    return b.convert(truth, x.type);
  },
);

export const rewriteReduce = rulePass("rewrite_reduce", [expandSoftmax, expandLogicalReduce]);
