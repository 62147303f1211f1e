import { test } from "uvu";
import * as assert from "uvu/assert";
import {
  Argument,
  addMacro,
  createArgument,
  fillArgument,
  generateArgument,
  getTarget,
  makeOp,
  Program,
  rmsRange,
  Shape,
  verifyRange,
  verifyRmsRange,
} from "../../core/index.ts";
import { f32, graph, i64 } from "../support/graphs.ts";

const doubling = (shape) => new Program(graph({ x: shape }, (b, { x }) => b.add(x, x)));
const messageOf = (promise) => promise.then(String, (error) => error.message);

test("inputs are typed arrays, { data, lens } or arguments", async () => {
  const program = doubling(f32(2, 2));
  await program.compile(getTarget("cpu"));
  const data = Float32Array.of(1, 2, 3, 4);
  const transposed = createArgument(new Shape("float_type", [2, 2], [1, 2]), data);
  for (const x of [data, { data, lens: [2, 2] }, transposed]) {
    assert.equal((await program.eval({ x }))[0].toList(), [2, 4, 6, 8]);
  }
});

test("a bad input is named, and the next run works", async () => {
  const program = doubling(f32(2));
  await program.compile(getTarget("cpu"));
  const faults = [
    [{}, "Parameter not found: x"],
    [{ x: new Float64Array(2) }, "Incorrect shape {double_type, {2}, {1}} for parameter: x"],
    [{ x: new Float32Array(3) }, "Incorrect shape {float_type, {3}, {1}} for parameter: x"],
    [{ x: [1, 2] }, "Parameter x must be an Argument, a typed array, or { data, lens }"],
    [{ x: new Argument(f32(2), new Int32Array(2)) }, "Parameter x has the data of a Int32Array"],
    [null, "run takes an object"],
  ];
  for (const [inputs, message] of faults) {
    assert.match(await messageOf(program.run(inputs)), message);
  }
  assert.match(await messageOf(program.compile("cpu")), "getTarget");
  assert.equal((await program.run({ x: Float32Array.of(1, 2) }))[0].toList(), [2, 4]);
});

test("a disposed program says so, even if it was being compiled", async () => {
  const program = doubling(f32(2));
  await Promise.all([program.compile(getTarget("cpu")), program.dispose()]);
  assert.match(await messageOf(program.run({ x: new Float32Array(2) })), "disposed");
});

test("an aborted signal stops a run and a compile", async () => {
  const program = doubling(f32(2));
  const signal = AbortSignal.abort(new Error("stop"));
  assert.is(await messageOf(program.compile(getTarget("cpu"), { signal })), "stop");
  assert.not(program.isCompiled());
  assert.is(await messageOf(program.run({ x: new Float32Array(2) }, { signal })), "stop");
});

test("programs are built, sorted and written as Python", async () => {
  const program = new Program();
  const main = program.getMainModule();
  const [x, y] = [main.addParameter("x", f32(2, 1)), main.addParameter("y", f32(2))];
  main.addInstruction(makeOp("neg"), addMacro(main, { name: "sub" }, [x, y]));
  const [result] = await program.sort().run({ x: Float32Array.of(1, 2), y: Float32Array.of(4, 8) });
  assert.equal(result.toList(), [3, 7, 2, 6]);
  assert.match(program.toPy(), 'migraphx.op("multibroadcast", out_lens=[2, 2])');
});

test("arguments are generated and filled", () => {
  assert.equal(generateArgument(f32(6)).toList(), [0.4375, 0.75, 0.1875, 0.25, 0.25, 0.9375]);
  assert.throws(() => generateArgument(f32(1), 0.5), /A seed must be an integer/);
  assert.equal(fillArgument(i64(2), 2n ** 62n + 1n).toList(), [2n ** 62n + 1n, 2n ** 62n + 1n]);
});

test("the RMS error is relative to the largest magnitude", () => {
  assert.is(rmsRange([0, 0, 0, 4], [0, 0, 2, 4]), 0.25);
  assert.is(rmsRange([0], [0]), 0);
  assert.is(rmsRange([], []), 0);
});

test("verifyRmsRange allows 80 epsilons of the element type", () => {
  const epsilons = { half_type: 2 ** -10, float_type: 2 ** -23, double_type: 2 ** -52 };
  for (const [type, epsilon] of Object.entries(epsilons)) {
    const below = (steps) => Argument.scalar(type, 1 - steps * epsilon);
    assert.ok(verifyRmsRange(below(0), below(80)), type);
    assert.not(verifyRmsRange(below(0), below(81)), type);
    assert.ok(verifyRange(below(0), below(81), 81), type);
  }
});

test("verifyRmsRange fails on lengths, NaNs, infinities and integers that differ", () => {
  assert.ok(verifyRmsRange([NaN, Infinity, 1], [NaN, Infinity, 1]));
  assert.not(verifyRmsRange([1], [1, 1]));
  assert.not(verifyRmsRange([NaN], [1]));
  assert.not(verifyRmsRange([Infinity, 1], [Infinity, 2]));
  assert.not(verifyRmsRange(BigInt64Array.of(2n ** 62n), BigInt64Array.of(2n ** 62n + 1n)));
});

test("lists that a caller changes afterwards do not change the program", async () => {
  const program = new Program();
  const main = program.getMainModule();
  const [lens, axes] = [[1, 2], [0]];
  const parts = [main.addParameter("x", new Shape("float_type", lens))];
  parts.push(parts[0]);
  const joined = main.addInstruction(makeOp("concat", { axis: 0 }), parts);
  main.addInstruction(makeOp("reduce_sum", { axes }), [joined]);
  parts.push(joined);
  [lens[1], axes[0]] = [5, 1];
  await program.compile(getTarget("cpu"));
  const [y] = await program.run({ x: Float32Array.of(1, 2) });
  assert.equal([...y.data], [2, 4]);
});

test.run();
