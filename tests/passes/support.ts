/** Before-and-after checks. Both graphs also run on `ref`, so a wrong expectation cannot pass. */
import * as assert from "uvu/assert";
import { Literal, Shape } from "../../core/index.ts";
import { passRunner, watchRewrites } from "../../core/passes/manager.ts";
import { optimizations } from "../../core/passes/pipeline.ts";
import { rulePass } from "../../core/passes/rewrite/rule.ts";
import { isView } from "../../core/passes/values.ts";
import { expectClose, graph, randomArgument, randomInputs, runOn } from "../support/graphs.ts";

process.env.MIGRAPHX_VALIDATE_PASSES ??= "1";

/** Applies a rule, a pass, or a list of passes. */
export function apply(subject, module, fastMath = true) {
  const run = passRunner(module, { fastMath });
  for (const it of [subject].flat()) run(it.pattern ? rulePass(it.name, [it]) : it);
  return module;
}

/** The results as expressions, so that the order of instructions does not count. */
function formulas(module) {
  const formula = (ins) => {
    if (ins.literal) return `{${ins.shape.key}: ${ins.literal.argument()}}`;
    return ins.inputs.length > 0 ? `${ins.normalized}(${ins.inputs.map(formula)})` : `${ins.op}`;
  };
  return module.results.map(formula).join("\n");
}

/** Builds a graph, applies `subject`, checks that its results are the same, and returns it. */
export async function rewritten(subject, shapes, build, { fastMath, inputs, tolerance } = {}) {
  const original = graph(shapes, build);
  const module = apply(subject, graph(shapes, build), fastMath);
  const given = { ...randomInputs(original), ...inputs };
  const expected = await runOn("ref", original, given);
  const actual = await runOn("ref", module, given);
  for (const [i, result] of actual.entries()) expectClose(result, expected[i], tolerance);
  return module;
}

export async function expectRewrite(subject, shapes, before, after, options) {
  const expected = formulas(graph(shapes, after));
  assert.is.not(formulas(graph(shapes, before)), expected, "the test expects no change");
  assert.fixture(formulas(await rewritten(subject, shapes, before, options)), expected);
}

export function expectUnchanged(subject, shapes, build, { fastMath } = {}) {
  const module = apply(subject, graph(shapes, build), fastMath);
  assert.fixture(module.toString(), graph(shapes, build).toString());
}

/** The instructions that do work, in order. */
export function work(module) {
  const computed = module.instructions().filter((ins) => ins.inputs.length > 0 && !isView(ins));
  return computed.slice(0, -1);
}

/** Checks the results, and the names of the instructions that are left to do work. */
export async function expectWork(subject, shapes, build, names, options) {
  const module = await rewritten(subject, shapes, build, options);
  const left = work(module).map((ins) => ins.name);
  assert.is(left.join(" "), names);
  return module;
}

/** The rewrites that are not rules of a rule pass. */
const OTHER_REWRITES = [
  "merge-duplicates",
  "merge-siblings",
  "extend-concat",
  "fuse-reduce",
  "fuse-pointwise",
  "hoist-pointwise",
  "sink-pointwise",
  "split-pointwise-through-slices",
];

/** How often each rewrite of the pipeline fired during `action`. */
export async function countRewrites(action) {
  const rules = optimizations().flatMap((pass) => pass.rules ?? []);
  const fired = new Map([...rules.map((it) => it.name), ...OTHER_REWRITES].map((it) => [it, 0]));
  const stop = watchRewrites((rule) => fired.set(rule, (fired.get(rule) ?? 0) + 1));
  try {
    await action();
  } finally {
    stop();
  }
  return fired;
}

/** Declares tests of graphs that share the parameters `shapes`. */
export function cases(test, shapes) {
  return {
    rewrites: (title, subject, before, after, options) =>
      test(title, () => expectRewrite(subject, shapes, before, after, options)),
    keeps: (title, subject, build, options) =>
      test(title, () => expectUnchanged(subject, shapes, build, options)),
    leaves: (title, subject, build, names, options) =>
      test(title, () => expectWork(subject, shapes, build, names, options)),
  };
}

export const STRICT = { fastMath: false };

/** A seeded constant. */
export function weights(b, lens, seed = 0, type = "float_type") {
  return b.literal(Literal.of(randomArgument(new Shape(type, lens), 100 + seed)));
}
