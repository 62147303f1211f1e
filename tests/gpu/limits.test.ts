/** WebGPU's limits, and the work that goes to the host. */
import { test } from "uvu";
import * as assert from "uvu/assert";
import { Argument, getTarget, Program, Shape } from "../../core/index.ts";
import * as ops from "../../core/ops/index.ts";
import { Pacer } from "../../core/util/pacer.ts";
import { expectClose, f32, graph, i32, randomArgument, runOn } from "../support/graphs.ts";
import { expectOnGpu } from "./support.ts";

test("more operands than a kernel may bind", async () => {
  const shapes = Array.from({ length: 20 }, (_, i) => [`x${i}`, i % 3 ? f32(5, 8) : i32(8)]);
  const module = graph(
    { a: f32(5, 3), w: f32(3, 8), ...Object.fromEntries(shapes) },
    (b, { a, w, ...rest }) => {
      const terms = Object.values(rest).map((x) => b.convert(x, "float_type"));
      const total = (first) => terms.reduce((sum, x) => b.sub(x, sum), first);
      return total(b.matmul(a, w));
    },
  );
  await expectOnGpu(module, { bindings: 8 });
});

test("more constants than are passed as uniforms", () => {
  const steps = Array.from({ length: 300 }, (_, i) => (i + 1) / 512);
  const chain = (b, { x }) => steps.reduce((y, step) => b.apply(ops.abs(), b.sub(y, step)), x);
  return expectOnGpu(graph({ x: f32(5) }, chain));
});

test("more than 65,535 workgroups", () => {
  const shape = new Shape("uint8_type", [65_537 * 64 + 1]);
  const x = new Argument(
    shape,
    new Uint8Array(shape.elements).map((_, i) => i % 251),
  );
  const module = graph({ x: shape }, (b, p) => b.add(p.x, 1));
  return runOn("gpu", module, { x }).then(([y]) => {
    assert.ok(y.data.every((value, i) => value === (i % 251) + 1));
  });
});

for (const variant of ["tiled_32x32", "workgroup"]) {
  test(`a folded dispatch, as ${variant}`, () => {
    const module = graph({ x: f32(7, 5, 9), y: f32(7, 9, 6) }, (b, { x, y }) =>
      b.apply(ops.softmax({ axis: 2 }), b.matmul(x, y)),
    );
    return expectOnGpu(module, { groupsPerAxis: 6, variant });
  });
}

test("tensors larger than a binding stay on the host, and the rest on the device", async () => {
  const module = graph({ x: f32(10, 20), big: f32(40, 20) }, (b, { x, big }) => {
    const small = b.apply(ops.relu(), x);
    const whole = b.concat([small, b.apply(ops.exp(), x), big], 0);
    const part = b.concat([b.slice(whole, 0, 15, 22), b.slice(small, 0, 0, 2)], 0);
    return [whole, b.apply(ops.tanh(), part), b.matmul(b.transpose(small, [1, 0]), x)];
  });
  const text = await expectOnGpu(module, { bindingBytes: 1024, host: true });
  for (const name of ["host::copy", "host::dot", "gpu::copy_from_gpu"]) assert.match(text, name);
});

test("empty tensors", () =>
  expectOnGpu(
    graph({ none: f32(0, 3), x: f32(2, 3) }, (b, { none, x }) => [
      b.apply(ops.exp(), none),
      b.apply(ops.exp(), b.concat([none, x], 0)),
      b.add(b.apply(ops.reduceSum({ axes: [0] }), none), x),
      b.matmul(b.transpose(none, [1, 0]), none),
    ]),
    { host: true },
  ));

const throughDouble = graph({ x: f32(4, 4) }, (b, { x }) => {
  const wide = b.convert(b.matmul(x, x), "double_type");
  return b.matmul(b.convert(b.matmul(wide, wide), "float_type"), x);
});

test("float64 runs on the host, behind copies that print", async () => {
  const text = await expectOnGpu(throughDouble, { host: true });
  assert.match(text, /gpu::dot.*gpu::copy_from_gpu.*host::dot.*gpu::copy_to_gpu.*gpu::dot/s);
});

test("an observer sees each step, and its value", async () => {
  const program = new Program(throughDouble);
  await program.compile(getTarget("gpu"));
  const seen = [];
  const observe = ({ instruction, value }) => seen.push([instruction.name, value().copy()]);
  const x = randomArgument(f32(4, 4));
  const [result] = await program.executable.run([x], { pacer: new Pacer(), observe });
  await program.dispose();
  const [square] = await runOn(
    "ref",
    graph({ x: x.shape }, (b, p) => b.matmul(p.x, p.x)),
    { x },
  );
  assert.equal(
    seen.slice(0, 2).map(([name]) => name),
    ["gpu::dot", "gpu::copy_from_gpu"],
  );
  expectClose(seen[0][1], square);
  expectClose(seen.at(-1)[1], result, 0);
});

test.run();
