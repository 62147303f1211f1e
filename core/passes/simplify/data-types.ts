/** Targets have their heavy kernels for float alone, so narrower floats are converted around them. */
import { type DType, TYPES } from "../../ir/dtype.ts";
import type { Instruction } from "../../ir/instruction.ts";
import type { Module } from "../../ir/module.ts";
import type { Builder } from "../../ops/builder.ts";
import * as ops from "../../ops/index.ts";
import { eliminateCommonSubexpression } from "../common-subexpression.ts";
import { BodyWriter } from "../fusion/body-writer.ts";
import { foldConstant } from "../propagate-constant.ts";
import * as m from "../rewrite/pattern.ts";
import { type RulePass, rule, rulePass } from "../rewrite/rule.ts";
import { BROADCASTS, isHalfWidth, RESHAPES } from "../values.ts";
import { sinkBroadcast } from "./arithmetic.ts";

const FLOAT = "float_type";

const heavy = m.oneOf([ops.dot, ops.convolution, ops.pooling, ops.attention]);

/** The converts that widening made. Unlike those of a model, they were never meant to round. */
const narrowings = new WeakSet<Instruction>();

export function narrowed(wide: Instruction, type: DType, b: Builder): Instruction {
  const narrow = b.convert(wide, type);
  if (isHalfWidth(type) && !narrow.literal) narrowings.add(narrow);
  return narrow;
}

/** kernel(x) => convert(kernel(convert(x, float)), type) */
export const widenKernel = rule(
  "widen-kernel",
  heavy.where((ins) => TYPES[ins.type].codec !== undefined).as("kernel"),
  ({ kernel }, b) => {
    const operands = kernel.inputs.map((it, i) => (i < 3 ? b.convert(it, FLOAT) : it));
    const modules = kernel.is(ops.attention) ? [overFloatScores(kernel, b.module)] : [];
    return narrowed(b.call(kernel.op, operands, modules), kernel.type, b);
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

/** Operators whose result moves little when their inputs do, unlike `floor` or `equal`. */
const continuous = m.oneOf([
  ...[ops.add, ops.sub, ops.mul, ops.div, ops.pow, ops.neg, ops.abs, ops.min, ops.max, ops.clip],
  ...[ops.sqrt, ops.rsqrt, ops.recip, ops.exp, ops.log, ops.erf, ops.tanh, ops.sigmoid],
  ...[ops.relu, ops.leakyRelu, ops.prelu, ops.elu, ops.softmax, ops.logsoftmax],
  ...[ops.reduceSum, ops.reduceMean, ops.reduceMin, ops.reduceMax],
  ...[...RESHAPES, ...BROADCASTS, ops.transpose, ops.slice, ops.concat, ops.where],
]);

/** f(convert(x, half)) => convert(f(x), half), so that values stay float from kernel to kernel */
export const keepWide = rule("keep-wide", continuous.as("f"), ({ f }, b, { fastMath }) => {
  const conditions = f.inputs.slice(0, f.is(ops.where) ? 1 : 0);
  const values = f.inputs.slice(conditions.length);
  if (!fastMath || !values.some((input) => narrowings.has(input))) return;
  if (values.some((input) => input.type !== f.type)) return;
  const inputs = values.map((it) => (narrowings.has(it) ? it.inputs[0] : b.convert(it, FLOAT)));
  return narrowed(b.call(f.op, [...conditions, ...inputs], []), f.type, b);
});

/** convert(convert(x, half), float) => x, next to a kernel. Elsewhere the rounding may be meant. */
export const dropRoundTrip = rule(
  "drop-round-trip",
  m.op(ops.convert, m.op(ops.convert, m.any("x")).as("narrow")).as("wide"),
  ({ x, narrow, wide }, _, { fastMath }) => {
    if (!fastMath || x.type !== FLOAT || wide.type !== FLOAT || !isHalfWidth(narrow.type)) return;
    return narrowings.has(narrow) || wide.outputs.every((it) => heavy.bind(it)) ? x : undefined;
  },
);

function hasNarrowFloats(module: Module): boolean {
  for (let ins = module.first; ins; ins = ins.next) if (TYPES[ins.shape.type].codec) return true;
  return false;
}

const widening = rulePass(
  "eliminate_data_type",
  [foldConstant, widenKernel, keepWide, dropRoundTrip, sinkBroadcast],
  hasNarrowFloats,
);

export const eliminateDataType: RulePass = {
  ...widening,
  apply(module, context) {
    const { version } = module;
    widening.apply(module, context);
    // Each user of a value has converted it for itself.
    if (module.version !== version) eliminateCommonSubexpression.apply(module, context);
  },
};
