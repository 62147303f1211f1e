/** Gathers elementwise work into `pointwise` instructions. */
import type { Instruction } from "../../ir/instruction.ts";
import type { Module } from "../../ir/module.ts";
import { Builder } from "../../ops/builder.ts";
import * as ops from "../../ops/index.ts";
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

const movePastViews = rulePass("move_past_views", [
  hoistPointwise,
  sinkPointwise,
  mergeReshapes,
  mergeTransposes,
]);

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
    if (root.module !== module || !isElementwise(root)) continue;
    const { members, inputs } = growGroup(root, isElementwise);
    const done = members.length === 1 && root.is(ops.pointwise) && !root.inputs.some(isScalar);
    // Work on scalar constants alone is for constant propagation.
    if (done || inputs.size === 0) continue;
    replace("fuse-pointwise", root, fuse(members, new Builder(module, root)), context);
  }
}

function fuse(members: readonly Instruction[], b: Builder): Instruction {
  const writer = new BodyWriter();
  for (const member of members) writer.copy(member);
  const root = members[members.length - 1];
  const body = writer.finish("pointwise", writer.read(root), b.module);
  // Only a scalar that stood beside lens {1} needs broadcasting.
  const inputs = writer.inputs.map((input) => b.broadcast(input, root.lens));
  return b.call(ops.pointwise(), inputs, [body]);
}
