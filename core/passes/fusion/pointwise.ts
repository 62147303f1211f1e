/** Gathers elementwise work into `pointwise` instructions. */
import { Argument } from "../../ir/argument.ts";
import type { Instruction } from "../../ir/instruction.ts";
import { Literal } from "../../ir/literal.ts";
import type { Module } from "../../ir/module.ts";
import { Builder } from "../../ops/builder.ts";
import * as ops from "../../ops/index.ts";
import { evaluateBody, summaryOf } from "../../ops/structure/body.ts";
import type { Pass, PassContext } from "../pass.ts";
import { replace } from "../rewrite/replace.ts";
import { rulePass } from "../rewrite/rule.ts";
import { mergeReshapes, mergeTransposes } from "../simplify/views.ts";
import { isElementwise, isScalar } from "../values.ts";
import { BodyWriter } from "./body-writer.ts";
import { growGroup } from "./group.ts";
import { hoistPointwise, sinkPointwise } from "./past-views.ts";
import { splitPointwiseThroughSlices } from "./split-slices.ts";

const MOST_ROUNDS = 8;

const movePastViews = rulePass(
  "move_past_views",
  [hoistPointwise, sinkPointwise, mergeReshapes, mergeTransposes],
  (module) => module.mayHold(ops.pointwise),
);

/** Each round first moves fused work past slices and views, to where more of it can fuse. */
export const fusePointwise: Pass = {
  name: "fuse_pointwise",
  apply(module, context) {
    for (let round = 0; round < MOST_ROUNDS; round++) {
      const { version } = module;
      splitPointwiseThroughSlices.apply(module, context);
      movePastViews.apply(module, context);
      if (round > 0 && module.version === version) return;
      fuseGroups(module, context);
    }
  },
};

function fuseGroups(module: Module, context: PassContext): void {
  for (const root of module.instructions().reverse()) {
    if (root.module !== module || root.literal || !isElementwise(root)) continue;
    const { members, inputs } = growGroup(root, isElementwise);
    // Work on scalar constants alone is for constant propagation.
    if (inputs.size === 0 || (members.length === 1 && isFinished(root))) continue;
    replace("fuse-pointwise", root, fuse(members, new Builder(module, root)), context);
  }
}

function isFinished(ins: Instruction): boolean {
  return ins.is(ops.pointwise) && !ins.inputs.some(isScalar) && summaryOf(ins.modules[0]).varies;
}

function fuse(members: readonly Instruction[], b: Builder): Instruction {
  const writer = new BodyWriter();
  for (const member of members) writer.copy(member);
  const root = members[members.length - 1];
  const body = writer.finish("pointwise", writer.read(root), b.module);
  if (!summaryOf(body).varies) return b.broadcast(constantResult(body, b), root.lens);
  // Only a scalar that stood beside lens {1} needs broadcasting.
  const inputs = writer.inputs.map((input) => b.broadcast(input, root.lens));
  return b.call(ops.pointwise(), inputs, [body]);
}

/** A user's body may read none of its inputs, which no target's kernel expects. */
function constantResult(body: Module, b: Builder): Instruction {
  const unread = summaryOf(body).inputTypes.map((type) => Argument.scalar(type, 0));
  return b.literal(Literal.of(evaluateBody(body, unread)));
}
