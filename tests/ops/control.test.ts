import { test } from "uvu";
import * as assert from "uvu/assert";
import { Argument, Module, makeOp, Shape } from "../../core/index.ts";
import { Builder } from "../../core/ops/builder.ts";
import { expectRefusal } from "../onnx/models.ts";
import { f32, graph, i64, runOn } from "../support/graphs.ts";

const BOOL = new Shape("bool_type");
const floats = (...values) => Argument.from(f32(values.length), values);

for (const target of ["ref", "cpu"]) {
  const run = async (module, inputs) =>
    (await runOn(target, module, inputs)).map((result) => result.toList());

  test(`if binds parameters by name, and sees its parent's values, on ${target}`, async () => {
    const module = graph({ c: BOOL, x: f32(2), y: f32(2) }, (b, { c, x, y }) => {
      const difference = graph({ q: f32(2), p: f32(2) }, (inner, { p, q }) => inner.sub(p, q));
      const product = graph({ q: f32(2) }, (inner, { q }) => inner.mul(q, x));
      return b.elements(b.call(makeOp("if"), [c, x, y], [difference, product]));
    });
    const given = (c) => ({ c: Argument.scalar("bool_type", c), x: floats(5, 7), y: floats(1, 2) });
    assert.equal(await run(module, given(1)), [[4, 5]]);
    assert.equal(await run(module, given(0)), [[5, 14]]);
  });

  test(`loop pads its scan outputs, on ${target}`, async () => {
    const body = graph({ i: i64(1), c: BOOL, v: f32(1) }, (b, { i, v }) => {
      const next = b.add(v, b.convert(i, "float_type"));
      return [b.convert(b.map(makeOp("less"), next, 13), "bool_type"), next, next, v];
    });
    const module = graph({ n: i64(), x: f32(1) }, (b, { n, x }) => {
      const op = makeOp("loop", { max_iterations: 4, scan_output_directions: [0, 1] });
      return b.elements(b.call(op, [n, b.scalar("bool_type", 1), x], [body]));
    });
    const given = (n, x) => ({ n: Argument.scalar("int64_type", n), x: floats(x) });
    assert.equal(await run(module, given(3, 1)), [[4], [1, 2, 4, 0], [2, 1, 1, 0]]);
    assert.equal(await run(module, given(4, 12)), [[13], [12, 13, 0, 0], [0, 0, 12, 12]]);
    await expectRefusal(() => run(module, given(5, 1)), /max_iterations=4/);
  });

  test(`scan_slice takes one step, from either end, on ${target}`, async () => {
    const module = graph({ x: f32(2, 3), i: i64() }, (b, { x, i }) =>
      [0, 1].map((direction) => b.apply(makeOp("scan_slice", { axis: -1, direction }), x, i)),
    );
    const x = Argument.from(f32(2, 3), [1, 2, 3, 4, 5, 6]);
    const at = (i) => run(module, { x, i: Argument.scalar("int64_type", i) });
    assert.equal(await at(0), [
      [1, 4],
      [3, 6],
    ]);
    await expectRefusal(() => at(3), /index 3 is out of range/);
  });

  test(`select_module runs the module that fits, on ${target}`, async () => {
    const sizes = Shape.dynamic("float_type", [{ min: 1, max: 3 }]);
    const module = new Module();
    const b = new Builder(module);
    const choices = [1, 2].map((n) => graph({ x: f32(n) }, (inner, { x }) => inner.mul(x, 10 * n)));
    const op = makeOp("select_module", { output_dyn_shapes: Shape.tuple([sizes]) });
    module.addReturn(b.elements(b.call(op, [module.addParameter("x", sizes)], choices)));
    assert.equal(await run(module, { x: floats(1) }), [[10]]);
    assert.equal(await run(module, { x: floats(1, 2) }), [[20, 40]]);
    await expectRefusal(() => run(module, { x: floats(1, 2, 3) }), /no module takes/);
  });

  test(`group, run_on_target and capture pass values through, on ${target}`, async () => {
    const double = graph({ x: f32(2) }, (b, { x }) => b.add(x, x));
    const module = graph({ x: f32(2) }, (b, { x }) => {
      const grouped = b.call(makeOp("group"), [b.apply(makeOp("capture"), x)], [double]);
      const [result] = b.elements(b.call(makeOp("run_on_target"), [grouped], [double]));
      return [result, b.apply(makeOp("undefined"))];
    });
    assert.equal(await run(module, { x: floats(1, 2) }), [[4, 8], []]);
  });
}

test("a loop's module must give what the loop expects", async () => {
  const body = graph({ i: i64(), c: BOOL }, (_, { i, c }) => [c, i]);
  const loopWith = (modules) =>
    graph({}, (b) => {
      const limits = [b.scalar("int64_type", 1), b.scalar("bool_type", 1)];
      return b.call(makeOp("while_loop", { result: Shape.tuple([]) }), limits, modules);
    });
  await expectRefusal(() => loopWith([]), /takes 1 modules/);
  await expectRefusal(() => runOn("ref", loopWith([body])), /0 carried values and 0 scan outputs/);
});

test("if needs modules that agree", async () => {
  const modules = [1, 2].map((n) => graph({}, (b) => b.scalar("float_type", 0, [n])));
  const build = () => graph({ c: BOOL }, (b, { c }) => b.call(makeOp("if"), [c], modules));
  await expectRefusal(build, /output shapes differ/);
});

test.run();
