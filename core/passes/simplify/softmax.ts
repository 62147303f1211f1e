/** Recognises a softmax that an exporter has spelled out, so that attention can be found. */
import type { Instruction } from "../../ir/instruction.ts";
import type { Operator } from "../../ir/operation.ts";
import * as ops from "../../ops/index.ts";
import * as m from "../rewrite/pattern.ts";
import { rule } from "../rewrite/rule.ts";
import { beneathViews, isHalfWidth, sameWalk, viewThrough } from "../values.ts";

/** The axis on which `spread` is `reduction` of `x`, broadcast back along that same axis. */
function reducedAxis(
  spread: Instruction,
  reduction: Operator<ops.ReduceAttrs>,
  x: Instruction,
): number | undefined {
  const { base, views } = beneathViews(spread);
  const axes = base.as(reduction)?.attrs.axes;
  if (axes?.length !== 1 || base.inputs[0] !== x) return undefined;
  const totals = base.shape.asStandard();
  const seen = viewThrough(views, totals);
  return seen && sameWalk(seen, totals.broadcastTo(x.lens)) ? axes[0] : undefined;
}

const raised = m.op(ops.exp, m.op(ops.sub, m.any("x"), m.any("peak"))).as("raised");

/** e / sum(e) => softmax(x), for e = exp(x - max(x)) */
export const recognizeSoftmax = rule(
  "recognize-softmax",
  m.op(ops.div, raised, m.any("total")),
  ({ x, peak, raised, total }, b, { fastMath }) => {
    const axis = reducedAxis(peak, ops.reduceMax, x);
    if (axis === undefined || axis !== reducedAxis(total, ops.reduceSum, raised)) return;
    // The operator rounds once, where a narrow float that is spelled out rounds at each step.
    if (x.type !== "float_type" && !(isHalfWidth(x.type) && fastMath)) return;
    return b.apply(ops.softmax({ axis }), x);
  },
);
