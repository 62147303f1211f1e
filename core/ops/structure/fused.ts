/** The instructions that fusion makes. See `body.ts` for the form of their modules. */
import { Argument } from "../../ir/argument.ts";
import type { DType } from "../../ir/dtype.ts";
import { evaluate } from "../../ir/evaluate.ts";
import type { Module } from "../../ir/module.ts";
import { defineOperator } from "../../ir/operation.ts";
import { Shape } from "../../ir/shape.ts";
import { fail } from "../../util/errors.ts";
import { bool } from "../attributes.ts";
import { checkSameLens, checkSameType } from "../checks.ts";
import { dot, dotShape } from "../nn/dot.ts";
import { axes } from "../normalize.ts";
import { commonShape } from "../pointwise/define.ts";
import { reducedLens } from "../reduce/reduce.ts";
import { softmax } from "../reduce/softmax.ts";
import { type BodySummary, evaluateBody, summaryOf } from "./body.ts";

function checkBody(modules: readonly Module[], inputs: readonly Shape[]): BodySummary {
  if (modules.length !== 1) fail("needs exactly one module");
  const summary = summaryOf(modules[0]);
  const { inputTypes } = summary;
  const fits =
    inputTypes.length === inputs.length && inputs.every((it, i) => it.type === inputTypes[i]);
  return fits
    ? summary
    : fail(`the parameters of module ${modules[0].name} do not match the inputs`);
}

/** The result's type, for a body that works on each element alone. */
function elementwiseType(modules: readonly Module[], inputs: readonly Shape[]): DType {
  const { expr, reduces } = checkBody(modules, inputs);
  return reduces ? fail(`module ${modules[0].name} reduces, which needs fused_reduce`) : expr.type;
}

/** Applies its module to each element. */
export const pointwise = defineOperator("pointwise", {
  attrs: {},
  arity: [1, Infinity],
  shape: (_, inputs, modules) => commonShape(inputs, elementwiseType(modules, inputs)),
  compute(_, args, { shape, modules }) {
    const sameRank = args.map((arg) => arg.view(arg.shape.broadcastTo(shape.lens)));
    return evaluateBody(modules[0], sameRank).contiguous();
  },
});

/**
 * Elementwise work and reductions over `axes`, as one instruction. The inputs share their lengths.
 * The result has those too, unless every path to it passes through a reduction.
 */
export const fusedReduce = defineOperator("fused_reduce", {
  attrs: { axes: axes() },
  arity: [1, Infinity],
  shape({ axes }, inputs, modules) {
    checkSameLens(inputs);
    const { expr, varies } = checkBody(modules, inputs);
    const { lens } = inputs[0];
    return new Shape(expr.type, varies ? lens : reducedLens(lens, axes));
  },
  compute: ({ axes }, args, { modules }) => evaluateBody(modules[0], args, axes).contiguous(),
});

/**
 * `dot(softmax(f(dot(q, kT), extras...)), v)` for inputs q, kT, v and extras. The module is `f`,
 * which scales and masks the scores; the extras have the scores' lengths. With `zero_nan_rows`,
 * a NaN from the softmax, as a wholly masked row gives, counts as 0.
 */
export const attention = defineOperator("attention", {
  attrs: { zero_nan_rows: bool() },
  arity: [3, Infinity],
  shape(_, [q, kT, v, ...extras], modules) {
    checkSameType([q, kT, v]);
    const scores = dotShape(q, kT, q.type);
    checkSameLens([scores, ...extras]);
    checkSameType([q, new Shape(elementwiseType(modules, [scores, ...extras]))]);
    return dotShape(scores, v, q.type);
  },
  compute({ zero_nan_rows }, [q, kT, v, ...extras], { modules }) {
    const scores = evaluateBody(modules[0], [evaluate(dot(), [q, kT]), ...extras]);
    const weights = evaluate(softmax({ axis: -1 }), [scores]);
    return evaluate(dot(), [zero_nan_rows ? withoutNaN(weights) : weights, v]);
  },
});

function withoutNaN(x: Argument): Argument {
  const values = x.numbers();
  return Argument.generate(x.shape, (i) => (Number.isNaN(values[i]) ? 0 : values[i]));
}
