/** What a model may and may not put into a shader, and sizes that 32 bits cannot hold. */
import { test } from "uvu";
import * as assert from "uvu/assert";
import { Argument, parseOnnxBuffer, Shape } from "../../core/index.ts";
import * as ops from "../../core/ops/index.ts";
import { currentDevice } from "../../core/targets/gpu/device/current.ts";
import { largestBinding } from "../../core/targets/gpu/device/device.ts";
import { unsigned } from "../../core/targets/gpu/wgsl/code.ts";
import * as onnx from "../onnx/models.ts";
import { f32, graph, i32, i64, randomInputs } from "../support/graphs.ts";
import { expectOnGpu, expectRejection, gpuWith, runOnGpu } from "./support.ts";

/** The shaders that compiling a small model gives, with `suffix` on every name in it. */
async function shadersWith(suffix) {
  const [x, w, product, rows, y] = ["x", "w", "product", "rows", "y"].map((it) => it + suffix);
  const nodes = [
    onnx.node("MatMul", [x, w], product),
    onnx.node("Softmax", [product], rows),
    onnx.node("LeakyRelu", [rows], y),
  ].map((node, i) => ({ ...node, name: `node${i}${suffix}` }));
  const initializer = [onnx.floats(w, [2, 3], [1, 2, 3, 4, 5, 6])];
  const inputs = [onnx.value(x, [`batch${suffix}`, 2])];
  const program = parseOnnxBuffer(onnx.model(onnx.graph(inputs, nodes, [y], { initializer })));

  const device = await currentDevice();
  const { pipeline } = device;
  const sources = [];
  device.pipeline = (source) => {
    sources.push(source);
    return pipeline.call(device, source);
  };
  await program.compile(gpuWith()).finally(() => Object.assign(device, { pipeline }));
  await program.dispose();
  return sources;
}

test("a model's names make no difference to its shaders", async () => {
  const plain = await shadersWith("");
  assert.ok(plain.length > 0);
  assert.equal(await shadersWith('"; } /* é\n'), plain);
});

test("a number that a word cannot hold is never written", () => {
  assert.is(unsigned(2 ** 32 - 1), "4294967295u");
  for (const value of [2 ** 32, -1, 0.5, Number.NaN, "1"]) {
    assert.throws(() => unsigned(value), /does not fit/);
  }
});

const FAR = 2 ** 32;
const BEYOND_32_BITS = {
  "a pad": ops.pad({ value: 7, pads: [0, 0, FAR, 0, 0, -FAR] }),
  "a wrapping pad": ops.pad({ mode: "wrap", pads: [0, 0, FAR, 0, 0, -FAR] }),
  "a stride": ops.pooling({ mode: "max", lengths: [2], stride: [FAR], padding: [0, 0] }),
  "a window that would wrap back into its input": ops.pooling({
    mode: "max",
    lengths: [3],
    dilations: [FAR / 2],
    stride: [1],
    padding: [0, FAR],
  }),
};

for (const [name, op] of Object.entries(BEYOND_32_BITS)) {
  test(`${name}, beyond 32 bits, is left to the host`, () => {
    const module = graph({ x: f32(1, 2, 5) }, (b, { x }) => b.apply(op, x));
    return expectOnGpu(module, { host: true });
  });
}

test("a convolution whose border is beyond 32 bits is left to the host", () => {
  const op = ops.convolution({ padding: [FAR, 0], stride: [FAR], dilation: [1] });
  const module = graph({ x: f32(1, 2, 5), w: f32(3, 2, 2) }, (b, { x, w }) => b.apply(op, x, w));
  return expectOnGpu(module, { host: true });
});

test("an index into a broadcast of over 2^31 elements is valid", async () => {
  const length = 2 ** 31 + 8;
  const byte = new Shape("int8_type", [1]);
  const module = graph({ x: byte, at: i64(1) }, (b, { x, at }) =>
    b.apply(ops.gatherElements(), b.broadcast(x, [length]), at),
  );
  const inputs = { x: Argument.from(byte, [5]), at: Argument.from(i64(1), [length - 1]) };
  assert.equal((await runOnGpu(module, inputs)).results[0].toList(), [5]);
});

test("the largest binding is whole vectors, within 32 bits", () => {
  const largest = (maxStorageBufferBindingSize) =>
    largestBinding({ maxStorageBufferBindingSize, maxBufferSize: 2 ** 36 });
  assert.equal([2 ** 27, 2 ** 31 - 4, 2 ** 34].map(largest), [2 ** 27, 2 ** 31 - 16, 2 ** 32 - 16]);
});

test("resampling refuses an index out of range", async () => {
  const module = graph({ x: f32(4), at: i32(1, 2), weights: f32(1, 2) }, (b, given) =>
    b.apply(ops.resample({ axis: 0 }), ...Object.values(given)),
  );
  const given = (index) => ({ ...randomInputs(module), at: Argument.from(i32(1, 2), [0, index]) });
  await expectOnGpu(module, { inputs: given(3) });
  for (const index of [4, -1]) {
    await expectRejection(runOnGpu(module, given(index)), new RegExp(`resample: index.*${index}`));
  }
});

test("a recurrent cell refuses a sequence length out of range", async () => {
  const shapes = { x: f32(4, 1, 2), w: f32(2, 2), h: f32(1, 2), c: f32(1, 2), extra: f32(2) };
  const op = ops.recurrent({ cell: "rnn", activations: [{ name: "tanh" }] });
  const module = graph({ ...shapes, lengths: i32(1) }, (b, given) =>
    b.elements(b.apply(op, ...Object.values(given))),
  );
  const given = (steps) => ({ ...randomInputs(module), lengths: Argument.from(i32(1), [steps]) });
  await expectOnGpu(module, { inputs: given(4) });
  for (const steps of [5, -1]) {
    await expectRejection(runOnGpu(module, given(steps)), new RegExp(`sequence length.*${steps}`));
  }
});

test.run();
