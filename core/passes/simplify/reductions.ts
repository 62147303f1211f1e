/** Spells operators that reduce in terms of the five reductions that a fused body can hold. */
import { isFloat } from "../../ir/dtype.ts";
import type { Instruction } from "../../ir/instruction.ts";
import type { Builder } from "../../ops/builder.ts";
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
    const sum = (it: Instruction): Instruction => b.apply(ops.reduceSum({ axes }), it);
    if (softmax.is(ops.softmax)) return b.convert(b.div(raised, sum(raised)), x.type);
    // The peak's 1 is kept out of the sum, where it would swallow a log probability near 0.
    const isPeak = b.map(ops.equal(), shifted, 0);
    const rest = b.add(sum(b.sub(raised, isPeak)), b.sub(sum(isPeak), 1));
    return b.convert(b.sub(shifted, logOfOnePlus(rest, b)), x.type);
  },
);

/** log(1 + x), with the part of `x` that the sum rounds away added back to first order. */
function logOfOnePlus(x: Instruction, b: Builder): Instruction {
  const rounded = b.add(x, 1);
  const lost = b.sub(x, b.sub(rounded, 1));
  return b.add(b.apply(ops.log(), rounded), b.div(lost, rounded));
}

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
