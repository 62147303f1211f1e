/** Device buffers, memory, failures of the device, and machines that have none. */
import { spawnSync } from "node:child_process";
import { fileURLToPath } from "node:url";
import { test } from "uvu";
import * as assert from "uvu/assert";
import * as mx from "../../core/index.ts";
import { openAxis } from "../../core/ir/shape.ts";
import * as ops from "../../core/ops/index.ts";
import { currentDevice } from "../../core/targets/gpu/device/current.ts";
import { expectClose, f32, graph, randomArgument, runOn } from "../support/graphs.ts";
import { expectRejection } from "./support.ts";

const OUTPUT = "main:#output_0";
const x = randomArgument(f32(1, 4, 6, 6));
const filters = mx.Literal.of(randomArgument(f32(4, 4, 3, 3), 1));

const layer = graph({ x: x.shape }, (b, p) => {
  const convolution = ops.convolution({ padding: [1, 1, 1, 1] });
  return b.apply(ops.relu(), b.apply(convolution, p.x, b.literal(filters)));
});

async function compiled(module, options = {}) {
  const program = new mx.Program(module);
  await program.compile(mx.getTarget("gpu"), options);
  return program;
}

for (const type of ["bool", "int8", "uint16", "half", "float", "int64", "double"]) {
  test(`${type} goes to the device and back unchanged`, async () => {
    const whole = randomArgument(new mx.Shape(`${type}_type`, [3, 5]));
    const view = whole.view(whole.shape.transpose([1, 0]));
    const there = await mx.toGpu(view);
    assert.ok(mx.isOnGpu(there));
    assert.ok((await mx.fromGpu(there)).identical(view));
    assert.throws(() => there.toList(), /from_gpu/);
    mx.freeGpu(there);
    await expectRejection(mx.fromGpu(there), /has been freed/);
  });
}

test("one run's output feeds the next, and may be the input's own buffer", async () => {
  const program = await compiled(layer, { offloadCopy: false });
  assert.equal(program.getParameterNames(), ["x", OUTPUT]);
  const output = await mx.allocateGpu(program.getParameterShapes()[OUTPUT]);
  const [result] = await program.run({ x: await mx.toGpu(x), [OUTPUT]: output });
  assert.is(result, output);
  await program.run({ x: output, [OUTPUT]: output });
  const [once] = await runOn("ref", layer, { x });
  expectClose(await mx.fromGpu(output), (await runOn("ref", layer, { x: once }))[0]);

  await expectRejection(program.run({ x: output }), /Parameter not found: main:#output_0/);
  const wrong = await mx.allocateGpu(f32(2));
  await expectRejection(
    program.run({ x: output, [OUTPUT]: wrong }),
    /Incorrect shape .* main:#output_0/,
  );
  await expectRejection(program.run({ x: wrong, [OUTPUT]: output }), /Incorrect shape .* x/);
  await program.dispose();
});

const AWKWARD_RESULTS = {
  "overlap, or come from the host": (b, { x }) => {
    const y = b.apply(ops.exp(), x);
    const parts = [0, 1, 2, 3].flatMap((i) => [y, x].map((it) => b.slice(it, 1, i, i + 1)));
    return [y, ...parts, b.reshape(y, [144]), b.convert(y, "double_type")];
  },
  "repeat, or are the input": (b, { x }) => {
    const y = b.apply(ops.exp(), x);
    return [y, x, y];
  },
  "have a shape that depends on data": (b, { x }) => [
    b.apply(ops.exp(), x),
    b.apply(ops.dynamicNonzero(), b.apply(ops.relu(), x)),
  ],
};

for (const [name, build] of Object.entries(AWKWARD_RESULTS)) {
  test(`results that ${name} reach device buffers`, async () => {
    const module = graph({ x: x.shape }, build);
    const program = await compiled(module, { offloadCopy: false });
    const inputs = {};
    for (const [key, shape] of Object.entries(program.getParameterShapes())) {
      inputs[key] = await (key === "x" ? mx.toGpu(x) : mx.allocateGpu(shape));
    }
    const [results, expected] = [await program.run(inputs), await runOn("ref", module, { x })];
    if (results.length > 10) assert.is(results[10], inputs["main:#output_:00010"]);
    assert.ok(results.every(mx.isOnGpu));
    for (const [i, result] of results.entries()) expectClose(await mx.fromGpu(result), expected[i]);
    await program.dispose();
  });
}

/** The device memory that `work` leaves allocated, by a count that the collector cannot change. */
async function memoryKeptBy(work) {
  const device = await currentDevice();
  const { allocate, free } = device;
  const live = new Set();
  device.allocate = (...args) => {
    const buffer = allocate.apply(device, args);
    live.add(buffer);
    return buffer;
  };
  device.free = (buffer) => {
    live.delete(buffer);
    free.call(device, buffer);
  };
  await work().finally(() => Object.assign(device, { allocate, free }));
  return [...live].reduce((total, buffer) => total + buffer.size, 0);
}

test("200 rounds of compile, run and dispose keep no device memory", async () => {
  const kept = await memoryKeptBy(async () => {
    for (let round = 0; round < 200; round++) await runOn("gpu", layer, { x });
  });
  assert.is(kept, 0);
});

test("the plans for many shapes share their weights", async () => {
  const weights = mx.Literal.of(randomArgument(f32(256, 255)));
  const rows = mx.Shape.dynamic("float_type", [openAxis(), { min: 256, max: 256 }]);
  const module = new mx.Module();
  module.addReturn([
    module.addInstruction(ops.dot(), [module.addParameter("x", rows), module.addLiteral(weights)]),
  ]);
  let program: mx.Program;
  const kept = await memoryKeptBy(async () => {
    program = await compiled(module);
    for (const length of [2, 3, 5, 6]) await program.run({ x: randomArgument(f32(length, 256)) });
  });
  assert.ok(kept > weights.shape.bytes && kept < 1.5 * weights.shape.bytes, `${kept} bytes`);
  await program.dispose();
});

test("a buffer over the limit, a refused command and a bad shader are errors", async () => {
  const device = await currentDevice();
  await expectRejection(mx.allocateGpu(f32(2 ** 20, 2 ** 20)), /cannot allocate 4.4 TB on the GPU/);
  await expectRejection(device.wait(device.pipeline("not WGSL")), /the GPU refused a command/);
  const program = await compiled(layer, { offloadCopy: false });
  const [input, output] = [await mx.toGpu(x), await mx.toGpu(x)];
  input.buffer.destroy();
  await expectRejection(program.run({ x: input, [OUTPUT]: output }), /the GPU refused a command/);
  await program.dispose();
});

test("running out of memory fails the compilation, and keeps nothing", async () => {
  const { handle } = await currentDevice();
  const { popErrorScope } = handle;
  // The innermost scope is the one for memory, and is popped first.
  handle.popErrorScope = () => {
    handle.popErrorScope = popErrorScope;
    return popErrorScope.call(handle).then(() => ({ message: "heap exhausted" }));
  };
  const kept = await memoryKeptBy(() => expectRejection(compiled(layer), /heap exhausted/));
  assert.is(kept, 0);
});

test("a lost device fails its programs, and the next compilation gets a new one", async () => {
  const program = await compiled(layer);
  (await currentDevice()).handle.destroy();
  await expectRejection(program.run({ x }), /the GPU/);
  await expectRejection(program.run({ x }), /device was lost/);
  await program.compile(mx.getTarget("gpu"));
  expectClose((await program.run({ x }))[0], (await runOn("ref", layer, { x }))[0]);
  await program.dispose();
});

test("adapters are listed, and chosen by name", async () => {
  const [{ name }] = await mx.listGpuAdapters();
  await expectRejection(mx.selectGpuAdapter("Voodoo"), `The adapters are: ${name}`);
  await mx.selectGpuAdapter(name);
  assert.ok((await mx.fromGpu(await mx.toGpu(x))).identical(x));
});

function runScript(variables) {
  const script = fileURLToPath(new URL("script.ts", import.meta.url));
  const options = { env: { ...process.env, ...variables }, encoding: "utf8", timeout: 120_000 };
  return spawnSync(process.execPath, ["--import", "tsx", script], options);
}

test("a script that disposes of nothing exits with status 0", () => {
  const { status, stdout, stderr } = runScript({});
  assert.equal([status, stdout, stderr], [0, "1, 16, 81\n", ""]);
});

// Elsewhere, drivers cannot be hidden.
if (process.platform === "linux") {
  const NO_DRIVER = { VK_ICD_FILENAMES: "/dev/null" };

  test("with no adapter the script still runs, after one warning", () => {
    const { status, stdout, stderr } = runScript({ ...NO_DRIVER, MIGRAPHX_GPU_REQUIRED: "" });
    assert.equal([status, stdout], [0, "1, 16, 81\n"]);
    assert.match(stderr, /^migraphx: no GPU adapter was found \(.+\), so the gpu target .*\n$/);
  });

  test("unless MIGRAPHX_GPU_REQUIRED is set", () => {
    const { status, stderr } = runScript(NO_DRIVER);
    assert.is(status, 1);
    assert.match(stderr, "MIGRAPHX_GPU_REQUIRED is set, but no GPU adapter was found");
  });
}

test.run();
