/** Targets have their heavy kernels for float alone, so narrower floats are converted around them. */
import { TYPES } from "../../ir/dtype.ts";
import type { Instruction } from "../../ir/instruction.ts";
import type { Module } from "../../ir/module.ts";
import * as ops from "../../ops/index.ts";
import { BodyWriter } from "../fusion/body-writer.ts";
import { foldConstant } from "../propagate-constant.ts";
import * as m from "../rewrite/pattern.ts";
import { rule, rulePass } from "../rewrite/rule.ts";
import { isHalfWidth } from "../values.ts";
import { sinkBroadcast } from "./arithmetic.ts";

const FLOAT = "float_type";

const heavy = m.oneOf([ops.dot, ops.convolution, ops.pooling, ops.attention]);

/** kernel(x) => convert(kernel(convert(x, float)), type) */
export const widenKernel = rule(
  "widen-kernel",
  heavy.where((ins) => TYPES[ins.type].codec !== undefined).as("kernel"),
  ({ kernel }, b) => {
    const operands = kernel.inputs.map((it, i) => (i < 3 ? b.convert(it, FLOAT) : it));
    const modules = kernel.is(ops.attention) ? [overFloatScores(kernel, b.module)] : [];
    return b.convert(b.call(kernel.op, operands, modules), kernel.type);
  },
);

/** An attention's body, between converts. The inputs after q, kT and v keep their types. */
function overFloatScores(attention: Instruction, parent: Module): Module {
  const writer = new BodyWriter();
  const wide = writer.parameter(attention, FLOAT);
  const extras = attention.inputs.slice(3).map((extra) => writer.parameter(extra));
  const scores = writer.apply(ops.convert({ target_type: attention.type }), wide);
  const result = writer.inline(attention.modules[0], [scores, ...extras]);
  return writer.finish("scores", writer.apply(ops.convert({ target_type: FLOAT }), result), parent);
}

/** convert(convert(x, half), float) => x, next to a kernel. Elsewhere the rounding may be meant. */
export const dropRoundTrip = rule(
  "drop-round-trip",
  m.op(ops.convert, m.op(ops.convert, m.any("x")).as("narrow")).as("wide"),
  ({ x, narrow, wide }, _, { fastMath }) => {
    if (!fastMath || x.type !== FLOAT || wide.type !== FLOAT || !isHalfWidth(narrow.type)) return;
    return [x, ...wide.outputs].some((it) => heavy.bind(it)) ? x : undefined;
  },
);

export const eliminateDataType = rulePass("eliminate_data_type", [
  foldConstant,
  widenKernel,
  dropRoundTrip,
  sinkBroadcast,
]);
