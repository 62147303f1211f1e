/** Runs that fail, are aborted, or overlap. */
import { test } from "uvu";
import * as assert from "uvu/assert";
import { Argument } from "../../core/index.ts";
import { range } from "../../core/util/lists.ts";
import { expectClose, f32, graph, i32, i64, randomInputs, runOn } from "../support/graphs.ts";
import { apply, compiled, MACHINES, weights, withEnvironment } from "./support.ts";

const THREAD_COUNTS = MACHINES.slice(0, 3);

const onEach = (machines, task) => async () => {
  for (const machine of machines) await withEnvironment(machine, task);
};

const failureOf = (run) =>
  run.then(
    () => assert.unreachable("the run should have failed"),
    (error) => error,
  );

const COUNT = 9000;
const FROM_END = [-8, 7];

/** The indices' shape, some that are out of range, and the operation. */
const INDEXED = {
  gather: [i64(COUNT), [...FROM_END, 2 ** 32], (b, x, at) => apply(b, "gather", {}, x, at)],
  gather_elements: [i32(COUNT, 1), FROM_END, (b, x, at) => apply(b, "gather_elements", {}, x, at)],
  gathernd: [
    i64(COUNT, 2),
    [...FROM_END, -(2 ** 40)],
    (b, x, at) => apply(b, "gathernd", {}, x, at),
  ],
  scatter_add: [
    i64(COUNT, 1),
    FROM_END,
    (b, x, at) => apply(b, "scatter_add", {}, x, at, b.scalar(x.type, 0, at.lens)),
  ],
  resample: [
    i32(COUNT, 2),
    [-1, 7],
    (b, x, at) => apply(b, "resample", {}, x, at, weights(b, at.lens)),
  ],
  recurrent: [
    i32(7),
    [-1, 7],
    (b, x, lengths) => {
      const [steps, bias] = [b.broadcast(x, [6, 7, 7]), weights(b, [7])];
      return b.element(apply(b, "recurrent", {}, steps, x, x, x, bias, lengths), 0);
    },
  ],
};

for (const [name, [shape, wrong, build]] of Object.entries(INDEXED)) {
  test(
    `${name} refuses a bad index, and then runs again`,
    onEach(THREAD_COUNTS, async () => {
      const module = graph({ x: f32(7, 7), at: shape }, (b, { x, at }) => build(b, x, at));
      const inputs = { ...randomInputs(module), at: Argument.generate(shape, (i) => i % 7) };
      const [expected] = await runOn("ref", module, inputs);
      const program = await compiled(module);
      for (const index of wrong) {
        const at = Argument.generate(shape, (i) => (i === shape.elements - 2 ? index : 0));
        const { message } = await failureOf(program.run({ ...inputs, at }));
        assert.match(message, new RegExp(`${name}.*index ${index} is out of range`));
        expectClose((await program.run(inputs))[0], expected);
      }
      await program.dispose();
    }),
  );
}

test(
  "an aborted run stops, and the next one is right",
  onEach(THREAD_COUNTS, async () => {
    // Trillions of products, which would take many seconds.
    const endless = graph({ x: f32(1024, 1024) }, (b, { x }) => {
      const w = b.mul(x, 0.05);
      return range(1000).reduce((y) => b.matmul(y, w), x);
    });
    const program = await compiled(endless);
    const [inputs, controller] = [randomInputs(endless), new AbortController()];
    const run = program.run(inputs, { signal: controller.signal });
    setTimeout(() => controller.abort(), 30);
    assert.is((await failureOf(run)).name, "AbortError");
    await program.dispose();

    const next = graph({ x: f32(90, 90) }, (b, { x }) => b.matmul(x, x));
    expectClose((await runOn("cpu", next))[0], (await runOn("ref", next))[0]);
  }),
);

test("programs for different machines run at once, while others come and go", async () => {
  const moduleOf = (i) =>
    graph({ x: f32(40 + 9 * i, 64) }, (b, { x }) =>
      apply(b, "softmax", { axis: 1 }, b.matmul(x, weights(b, [64, 50 + i]))),
    );
  const programs = [];
  for (const [i, machine] of MACHINES.entries()) {
    programs.push(await withEnvironment(machine, () => compiled(moduleOf(i))));
  }
  const runs = range(60).map(async (turn) => {
    const i = turn % (programs.length + 1);
    const module = moduleOf(i);
    const x = Argument.generate(module.parameters[0].shape, (at) => Math.sin(at + turn));
    const [actual] = await (programs[i]?.run({ x }) ?? runOn("cpu", module, { x }));
    expectClose(actual, (await runOn("ref", module, { x }))[0]);
  });
  await Promise.all([...runs, ...programs.map((program) => program.dispose())]);
});

test("bad settings are refused by name", async () => {
  const module = graph({ x: f32(2) }, (b, { x }) => b.add(x, x));
  for (const [name, value] of [
    ["MIGRAPHX_NUM_THREADS", "0"],
    ["MIGRAPHX_NUM_THREADS", "many"],
    ["MIGRAPHX_CPU_ISA", "neon"],
  ]) {
    const { message } = await failureOf(withEnvironment({ [name]: value }, () => compiled(module)));
    assert.match(message, `${name} is "${value}"`);
  }
});

test.run();
