import { readFileSync } from "node:fs";
import { test } from "uvu";
import * as assert from "uvu/assert";
import {
  Argument,
  autocastFp8,
  getTarget,
  Literal,
  load,
  loadCalibrationTable,
  Program,
  quantizeBf16,
  quantizeFp16,
  quantizeInt8,
  Shape,
} from "../../core/index.ts";
import * as ops from "../../core/ops/index.ts";
import { Histogram } from "../../core/quantize/calibration/histogram.ts";
import { formatTable } from "../../core/quantize/calibration/table.ts";
import { narrowWeights } from "../../core/quantize/program/narrow.ts";
import { expectClose, f32, graph, i32, randomArgument } from "../support/graphs.ts";

const ref = getTarget("ref");
const sample = (name) => new URL(`data/${name}`, import.meta.url);

function linear(weights, rows = 4) {
  const shapes = { x: f32(rows, weights.shape.lens[0]) };
  return new Program(graph(shapes, (b, { x }) => b.matmul(x, b.literal(Literal.of(weights)))));
}

async function refusal(promise) {
  return (
    await promise.then(
      () => assert.unreachable("it was accepted"),
      (it) => it,
    )
  ).message;
}

test("values that lie on the grids come through exactly", async () => {
  const program = linear(Argument.from(f32(2, 2), [127, 254, -3, 8]), 2);
  const x = Argument.from(f32(2, 2), [-55, 200, 0, 7]);
  await quantizeInt8(program, ref, [{ x }], { smooth: false });
  assert.match(program.toString(), "quantizelinear");
  assert.equal((await program.run({ x }))[0].toList(), [-7585, -12370, -21, 56]);
});

test("a value beyond the calibrated range saturates", async () => {
  const program = linear(Argument.from(f32(1, 1), [127]), 1);
  await quantizeInt8(program, ref, [{ x: Float32Array.of(255) }]);
  assert.equal((await program.run({ x: Float32Array.of(999) }))[0].toList(), [255 * 127]);
});

test("an activation that holds a mask's sentinel stays float", async () => {
  for (const sentinel of [-3.4e38, -1e9, -Infinity, NaN]) {
    const program = linear(randomArgument(f32(2, 3)), 1);
    await quantizeInt8(program, ref, [{ x: Float32Array.of(1, sentinel) }]);
    assert.not.match(program.toString(), "quantizelinear");
  }
});

test("batches may come from an async generator or a reader", async () => {
  const [x, weights] = [randomArgument(f32(4, 8)), randomArgument(f32(8, 3), 1)];
  const left = [{ x }];
  async function* generate() {
    yield { x };
  }
  const programs = [linear(weights), linear(weights)];
  await quantizeInt8(programs[0], ref, generate());
  await quantizeInt8(programs[1], ref, { getNext: () => left.pop() });
  assert.match(programs[0].toString(), "quantizelinear");
  assert.ok(programs[0].equals(programs[1]));
});

test("misuse is refused, and leaves the program as it was", async () => {
  const program = linear(randomArgument(f32(8, 3)));
  const [x, before] = [randomArgument(f32(4, 8)), program.toString()];
  const cases = [
    [[{ x }, {}], {}, "calibration batch 1: Parameter not found: x"],
    [{ x }, {}, "not one batch"],
    [[{ x }], { insNames: ["add"] }, "Only dot and convolution"],
    [[{ x }], { exclude: ["nothing"] }, "named nothing"],
    [[{ x }], { method: "Median" }, "Unknown calibration method"],
    [[{ x }], { method: "Entropy", numQuantizedBins: 255 }, "from 2 to 128"],
    [[{ x }], { smooth: 2 }, "from 0 to 1"],
  ];
  for (const [batches, options, message] of cases) {
    assert.match(await refusal(quantizeInt8(program, ref, batches, options)), message);
  }
  assert.is(program.toString(), before);
  await program.compile(ref);
  assert.throws(() => quantizeFp16(program), /before it is compiled/);
});

test("weights that half cannot hold stay float, and bf16 takes them", async () => {
  for (const size of [1e6, 1e-7]) {
    const weights = Argument.generate(f32(10, 10), (i) => size * (1 + i / 100));
    const [half, bf16] = [linear(weights), linear(weights)];
    quantizeFp16(half);
    quantizeBf16(bf16);
    assert.not.match(half.toString(), "half_type");
    assert.match(bf16.toString(), "bf16_type");
  }
});

test("an embedding table is stored in half, and only its rows are widened", async () => {
  const table = randomArgument(f32(1024, 64));
  const build = (b, { ids }) => b.apply(ops.gather({ axis: 0 }), b.literal(Literal.of(table)), ids);
  const program = new Program(graph({ ids: i32(2) }, build));
  const inputs = { ids: Int32Array.of(7, 1000) };
  const [exact] = await program.run(inputs);
  quantizeFp16(program);
  assert.not.match(program.toString(), "float_type, {1024, 64}");
  await program.compile(getTarget("cpu"));
  expectClose((await program.run(inputs))[0], exact, 1e-3);
});

function withFourBitWeights(program) {
  program.edits.push(narrowWeights({ type: "uint4_type", names: ["dot"] }));
  return program;
}

test("each 4-bit weight is within half a step of its block's range, on every block size", async () => {
  for (const [depth, size] of [
    [96, 32],
    [48, 16],
    [40, 8],
  ]) {
    // Blocks differ greatly in range, so that a scale taken from another one shows.
    const noise = randomArgument(f32(depth, 5), depth).data;
    const blockOf = (i) => Math.floor(i / 5 / size) * 5 + (i % 5);
    const weights = Argument.generate(f32(depth, 5), (i) => noise[i] * 2 ** blockOf(i));
    const identity = Argument.generate(f32(depth, depth), (i) => Number(i % (depth + 1) === 0));
    for (const target of ["ref", "cpu"]) {
      const program = withFourBitWeights(linear(weights, depth));
      await program.compile(getTarget(target));
      if (target === "cpu") assert.match(String(program), "block_dot");
      const [{ data }] = await program.run({ x: identity });
      const errors = [...data].map((it, i) => Math.abs(it - weights.data[i]) / 2 ** blockOf(i));
      const worst = Math.max(...errors);
      assert.ok(worst > 0.03 && worst <= 1 / 15, `${target}, depth ${depth}: ${worst}`);
    }
  }
});

test("weights that suit no 4-bit block stay exact", async () => {
  const masked = Argument.generate(f32(32, 3), (i) => (i === 7 ? -1e9 : Math.sin(i)));
  for (const weights of [randomArgument(f32(33, 3)), masked]) {
    const inputs = { x: randomArgument(f32(4, weights.shape.lens[0])) };
    const [exact] = await linear(weights).run(inputs);
    assert.ok((await withFourBitWeights(linear(weights)).run(inputs))[0].identical(exact));
  }
});

test("autocast makes fp8 parameters and results float", async () => {
  const fp8 = new Shape("fp8e4m3fn_type", [2]);
  const shapes = { x: fp8, y: f32(2) };
  const program = new Program(graph(shapes, (b, { x, y }) => [b.add(x, x), b.add(y, y)]));
  autocastFp8(program);
  assert.equal(program.getParameterNames(), ["y", "x"]);
  const values = Float32Array.of(1.01, -3);
  const [narrow, wide] = await program.run({ x: values, y: values });
  assert.is(narrow.shape.type, "float_type");
  assert.equal(narrow.toList(), [2, -6]);
  assert.is(wide.toList()[0], 2 * values[0]);
});

test("a histogram does not depend on the order of its batches", () => {
  const batches = [1e-3, 40, 0, 2].map((size, seed) =>
    randomArgument(f32(500), seed).data.map((it) => it * size),
  );
  const [forwards, backwards] = [batches, batches.toReversed()].map((order) => {
    const histogram = new Histogram();
    for (const values of order) histogram.add(values, Math.max(...values.map(Math.abs)));
    return [...histogram.between(-40, 40, 101)];
  });
  assert.equal(forwards, backwards);
  assert.is(
    forwards.reduce((a, b) => a + b),
    2000,
  );
});

test("version 1 of the calibration table is read, and written back the same", () => {
  const table = loadCalibrationTable(sample("table-v1.txt"));
  assert.equal(table.tensors.get("x").range, [-1.5, 4]);
  assert.equal([...table.tensors.get("x").channels.highs], [0.25, 4]);
  assert.equal([...table.masked], ["mask"]);
  assert.is(formatTable(table), readFileSync(sample("table-v1.txt"), "utf8"));
});

test("a file with the first version of the recorded passes runs", async () => {
  const program = await load(sample("recorded-v1.mxr"));
  assert.equal(
    program.edits.map(({ name }) => name),
    ["narrow_weights", "quantize_products"],
  );
  const x = Argument.from(f32(2, 2), [1, 40, -1, 10]);
  expectClose((await program.run({ x }))[0], Argument.from(f32(2, 2), [11, 22, 1.5, 3]), 0.05);
});

test.run();
