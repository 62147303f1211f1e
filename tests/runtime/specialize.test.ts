import { test } from "uvu";
import * as assert from "uvu/assert";
import { registerOperators } from "../../core/import/node.ts";
import { Argument, getTarget, Program, Shape } from "../../core/index.ts";
import { openAxis } from "../../core/ir/shape.ts";
import * as ops from "../../core/ops/index.ts";
import { withEnvironment } from "../cpu/support.ts";
import { f32, graph, i64 } from "../support/graphs.ts";

registerOperators("toy", {
  TimesLength: (node, b) => b.mul(node.input(0), node.input(0).lens[0]),
  Take: (node, b) => b.slice(node.input(0), 0, 0, node.constantList(1)[0]),
});

const toy = (b, op_type, ...inputs) =>
  b.apply(ops.deferred({ dialect: "toy", op_type, outputs: ["y"] }), ...inputs);

const open = Shape.dynamic("float_type", [openAxis()]);
const floats = (...values) => Float32Array.from(values);

async function compiled(module) {
  const program = new Program(module);
  await program.compile(getTarget("cpu"));
  return program;
}

test("an open axis is shown as 1, takes any length, and compiles each length once", async () => {
  const program = await compiled(graph({ x: open }, (b, { x }) => toy(b, "TimesLength", x)));
  assert.equal(program.getParameterShapes().x.lens, [1]);
  assert.equal(program.getOutputShapes()[0].lens, [1]);
  assert.equal((await program.run({ x: floats(1, 2) }))[0].toList(), [2, 4]);
  assert.equal((await program.run({ x: floats(1, 2, 3) }))[0].toList(), [3, 6, 9]);
  const before = program.executable.specializations;
  assert.equal((await program.run({ x: floats(5, 6) }))[0].toList(), [10, 12]);
  assert.is(program.executable.specializations, before);
});

test("a shape that depends on computed data cuts the program", async () => {
  const module = graph({ x: f32(4), n: i64(1) }, (b, { x, n }) =>
    toy(b, "TimesLength", toy(b, "Take", b.add(x, 1), b.add(n, 1))),
  );
  const program = await compiled(module);
  const take = async (n) => (await program.run({ x: floats(0, 1, 2, 3), n }))[0].toList();
  assert.equal(await take(BigInt64Array.of(1n)), [2, 4]);
  assert.equal(await take(BigInt64Array.of(2n)), [3, 6, 9]);
  assert.equal(await take(BigInt64Array.of(-1n)), []);
});

test("an operator of data-dependent shape runs on the host, between plans", async () => {
  const module = graph({ x: f32(4), end: i64(1) }, (b, { x, end }) =>
    b.apply(ops.neg(), b.apply(ops.slice({ axes: [0], starts: [1] }), b.add(x, 1), end)),
  );
  const end = Argument.from(i64(1), [-1]);
  const [y] = await (await compiled(module)).run({ x: floats(0, 1, 2, 3), end });
  assert.equal(y.toList(), [-2, -3]);
});

test("editing the shown program pins its open axes", async () => {
  const program = new Program(graph({ x: open }, (b, { x }) => toy(b, "TimesLength", x)));
  const main = program.getMainModule();
  main.replaceReturn([main.addInstruction(ops.neg(), main.results)]);
  assert.equal((await program.run({ x: floats(3) }))[0].toList(), [-3]);
  const refusal = await program.run({ x: floats(1, 2) }).catch((error) => error.message);
  assert.match(refusal, "Incorrect shape");
});

test("steadily growing inputs are compiled for ahead, and a wrong forecast does no harm", async () => {
  const program = await withEnvironment({ MIGRAPHX_NUM_THREADS: "2" }, () =>
    compiled(graph({ x: open }, (b, { x }) => toy(b, "TimesLength", x))),
  );
  const counts = [];
  for (const length of [1e5, 2e5, 3e5, 4e5, 7, 5e5]) {
    const [y] = await program.run({ x: new Float32Array(length).fill(2) });
    assert.ok(y.data.length === length && y.data.every((value) => value === 2 * length));
    counts.push(program.executable.specializations);
  }
  // The default length, the first three, 4e5 and 5e5 ahead of any run, and then 7.
  assert.is(counts[4], 7);
});

test.run();
