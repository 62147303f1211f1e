import type { Instruction } from "../../ir/instruction.ts";
import { Builder } from "../../ops/builder.ts";
import * as ops from "../../ops/index.ts";
import type { SliceAttrs } from "../../ops/movement/slice.ts";
import type { Pass } from "../pass.ts";
import { replace } from "../rewrite/replace.ts";
import { isEpilogue } from "./epilogues.ts";

/**
 * slice(f(x)) => f(slice(x)) for every slice of a `pointwise`, so that each part fuses with what
 * follows it. The parts share the one body, which knows no sizes.
 */
export const splitPointwiseThroughSlices: Pass = {
  name: "split_pointwise_through_slices",
  apply(module, context) {
    if (!module.mayHold(ops.pointwise) || !module.mayHold(ops.slice)) return;
    for (const ins of module) {
      if (!ins.is(ops.pointwise) || ins.shape.dynamic || !isWorthSplitting(ins)) continue;
      for (const slice of [...ins.outputs]) {
        const b = new Builder(module, slice);
        const inputs = ins.inputs.map((it) => b.apply(slice.normalized, b.broadcast(it, ins.lens)));
        const part = b.call(ins.op, inputs, ins.modules);
        replace("split-pointwise-through-slices", slice, part, context);
      }
    }
  },
};

function isWorthSplitting(ins: Instruction): boolean {
  const users = ins.outputs;
  if (users.length < 2) return false;
  const slices: SliceAttrs[] = [];
  for (const user of users) {
    const attrs = user.as(ops.slice)?.attrs;
    if (attrs?.axes.length !== 1 || user.inputs.length > 1 || user.module !== ins.module) {
      return false;
    }
    slices.push(attrs);
  }
  if (slices.some(({ axes }) => axes[0] !== slices[0].axes[0]) || overlap(slices)) return false;
  const followed = users.some((slice) => slice.outputs.some((next) => next.is(ops.pointwise)));
  // An epilogue costs nothing where it is, and each of its parts would be a kernel.
  return followed && !isEpilogue(ins);
}

/** The bounds are normalised, so they lie between 0 and the axis's length. */
function overlap(slices: readonly SliceAttrs[]): boolean {
  const ordered = slices
    .filter(({ starts, ends }) => starts[0] < ends[0])
    .sort((a, b) => a.starts[0] - b.starts[0]);
  return ordered.some(({ starts }, i) => i > 0 && starts[0] < ordered[i - 1].ends[0]);
}
