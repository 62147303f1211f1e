import { test } from "uvu";
import * as assert from "uvu/assert";
import { applyPasses, getTarget, Module, Program, passNames, Shape } from "../../core/index.ts";
import * as ops from "../../core/ops/index.ts";
import { optimizations } from "../../core/passes/pipeline.ts";
import * as m from "../../core/passes/rewrite/pattern.ts";
import { rule } from "../../core/passes/rewrite/rule.ts";
import { redirectPrinting } from "../../core/platform/console.ts";
import { f32, graph } from "../support/graphs.ts";
import { optimizedRef } from "../support/random-graphs.ts";
import { apply, expectRewrite, expectUnchanged, work } from "./support.ts";

const x = f32(2, 3);
const neg = (b, it) => b.apply(ops.neg(), it);
const names = (module) => work(module).map((ins) => ins.name);
const cancel = rule("cancel", m.op(ops.neg, m.op(ops.neg, m.any("x")).once()), ({ x }) => x);

test("a rule applies all along a chain in one sweep", () =>
  expectRewrite(
    cancel,
    { x },
    (b, { x }) => neg(b, neg(b, neg(b, neg(b, neg(b, x))))),
    (b, { x }) => neg(b, x),
  ));

test("once() spares a value that has another user", () =>
  expectUnchanged(cancel, { x }, (b, { x }) => {
    const inner = neg(b, x);
    return [neg(b, inner), inner];
  }));

test("a rule that changes a shape is named", () => {
  const broken = rule("broken", m.op(ops.neg, m.any("x")), ({ x }, b) => b.reshape(x, [6]));
  const module = graph({ x }, (b, { x }) => neg(b, x));
  assert.throws(() => apply(broken, module), /rule broken replaced neg/);
});

test("a rule that breaks the order of instructions is named", () => {
  const early = rule("early", m.op(ops.neg, m.any("x")), ({ x }, b) =>
    b.module.addInstruction(ops.abs(), [x]),
  );
  const module = graph({ x }, (b, { x }) => b.add(neg(b, x), 2));
  assert.throws(() => apply(early, module), /after rule early: add uses abs before it is defined/);
});

const layer = () =>
  graph({ x }, (b, { x }) => b.add(b.apply(ops.softmax({ axis: 1 }), b.mul(x, 1)), neg(b, x)));

/** What compiling prints with a variable set, and the compiled program. */
async function compileWith(variable, value = "1") {
  let printed = "";
  const previous = redirectPrinting((text) => {
    printed += text;
  });
  process.env[`MIGRAPHX_${variable}`] = value;
  try {
    const program = new Program(layer());
    await program.compile(optimizedRef);
    return { printed, compiled: program.toString() };
  } finally {
    delete process.env[`MIGRAPHX_${variable}`];
    redirectPrinting(previous);
  }
}

test("tracing prints each pass and the module after it", async () => {
  for (const variable of ["TRACE_COMPILE", "TRACE_PASSES"]) {
    const { printed } = await compileWith(variable);
    assert.is(printed.match(/^Pass: /gm).length, optimizations().length);
    assert.match(printed, /Pass: fuse_reduce\nmodule: "main"\n(.+\n)*.*fused_reduce/);
  }
  assert.is((await compileWith("TRACE_COMPILE", "0")).printed, "");
});

test("matches and times are printed", async () => {
  assert.match((await compileWith("TRACE_MATCHES")).printed, "Matched by drop-neutral: mul");
  assert.match((await compileWith("TIME_PASSES")).printed, /^simplify_algebra: [\d.]+ms$/m);
});

test("passes and fusions can be switched off", async () => {
  const disabled = await compileWith("DISABLE_PASSES", "rewrite_reduce,fuse_pointwise");
  assert.match(disabled.compiled, /ref::softmax(.|\n)*ref::add/);
  assert.match((await compileWith("DISABLE_REDUCE_FUSION")).compiled, "ref::softmax");
  assert.not.match((await compileWith("DISABLE_POINTWISE_FUSION")).compiled, "ref::pointwise");
});

test("a pass is applied by name", () => {
  const program = new Program(layer());
  applyPasses(program, "simplify_algebra");
  assert.equal(names(program.getMainModule()), ["softmax", "neg", "add"]);
  applyPasses(program, ["fuse_pointwise_reduce"]);
  assert.equal(names(program.getMainModule()), ["fused_reduce"]);
  applyPasses(program, "auto_contiguous");
  assert.equal(names(program.getMainModule()), ["fused_reduce"]);
  assert.throws(() => applyPasses(program, "polish"), /Unknown pass: polish.*fuse_attention/);
});

test("a compiled program takes no passes", async () => {
  const program = new Program(layer());
  await program.compile(getTarget("ref"));
  assert.throws(() => applyPasses(program, "fuse_reduce"), /before the program is compiled/);
});

test("every pass copes with dynamic shapes, and with no return instruction", async () => {
  const module = new Module();
  const rows = Shape.dynamic("float_type", [{ min: 1, max: 4 }]);
  const negated = module.addInstruction(ops.neg(), [module.addParameter("x", rows)]);
  module.addInstruction(ops.reduceSum({ axes: [0] }), [
    module.addInstruction(ops.abs(), [negated]),
  ]);
  const program = new Program(module);
  applyPasses(program, passNames());
  const [sum] = await program.run({ x: { data: new Float32Array([1, -2, 3]), lens: [3] } });
  assert.equal(sum.toList(), [6]);
});

test("normalize_ops shows the normalised attributes", () => {
  const program = new Program(graph({ x }, (b, { x }) => b.slice(x, -1, -2, 9)));
  applyPasses(program, "normalize_ops");
  assert.match(program.toString(), "slice[axes={1},starts={1},ends={3}]");
});

test("inline_module takes the branch of a constant condition, and only then", () => {
  const choose = (constant) => {
    const module = graph({ x, c: new Shape("bool_type") }, (b, { x, c }) => {
      const branches = [ops.neg(), ops.abs()].map((op) => {
        const branch = new Module(op.name);
        branch.addReturn([branch.addInstruction(op, [x])]);
        return branch;
      });
      const condition = constant === undefined ? c : b.scalar("bool_type", constant);
      return b.element(b.call(ops.ifOp(), [condition], branches), 0);
    });
    applyPasses(new Program(module), "inline_module");
    return names(module).join();
  };
  assert.equal([1, 0, undefined].map(choose), ["neg", "abs", "if,get_tuple_elem"]);
});

test("a chain of 50,000 instructions overflows no stack, and its bodies stay small", () => {
  const module = graph({ x }, (b, { x }) => {
    let y = x;
    for (let i = 0; i < 25_000; i++) y = b.apply(ops.tanh(), b.add(y, x));
    return y;
  });
  for (const pass of optimizations()) pass.apply(module, { fastMath: true });
  assert.is(work(module).length, 500);
  assert.is(module.withSubmodules().length, 3);
});

test.run();
