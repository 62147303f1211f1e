/** Runs a graph on every instruction set and thread count, and watches what each kernel writes. */
import { test } from "uvu";
import * as assert from "uvu/assert";
import { Argument, getTarget, makeOp, Program, Shape } from "../../core/index.ts";
import { forEachIndex, offsetOf } from "../../core/ir/indexing.ts";
import { Literal } from "../../core/ir/literal.ts";
import { Engine } from "../../core/targets/cpu/engine/engine.ts";
import { cpuTarget } from "../../core/targets/cpu/index.ts";
import { expectClose, graph, randomArgument, randomInputs, runOn } from "../support/graphs.ts";

/** A processor that lacks one runs the next in its place. */
export const INSTRUCTION_SETS = [
  { MIGRAPHX_CPU_ISA: "avx512" },
  { MIGRAPHX_CPU_ISA: "avx2" },
  { MIGRAPHX_DISABLE_NATIVE: "1" },
];

export const MACHINES = INSTRUCTION_SETS.flatMap((isa) =>
  ["1", "2", "5"].map((threads) => ({ ...isa, MIGRAPHX_NUM_THREADS: threads })),
);

export async function withEnvironment(variables, task) {
  const before = Object.keys(variables).map((name) => [name, process.env[name]]);
  Object.assign(process.env, variables);
  try {
    return await task();
  } catch (error) {
    error.message = `${error.message} (with ${JSON.stringify(variables)})`;
    throw error;
  } finally {
    for (const [name, value] of before) {
      if (value === undefined) delete process.env[name];
      else process.env[name] = value;
    }
  }
}

/** A NaN in every float type, so that a kernel that uses what nothing wrote is caught too. */
const PATTERN = 0xff;

/** Runs a plan step by step, and fails if one changes anything but its outputs' elements. */
async function runGuarded(plan, inputs, context) {
  const { placement, schedule } = plan;
  const start = Engine.shared.workspaces[placement.heap.id].address;
  const arena = placement.heap.bytes(start, placement.arena.bytes).fill(PATTERN);
  const expected = arena.slice();
  function accept(tensor) {
    const { lens, strides, typeSize, packed, bytes } = tensor.shape;
    const base = placement.addressOf(tensor) - start;
    const take = (at, length) => expected.set(arena.subarray(at, at + length), at);
    if (packed) take(base, bytes);
    else forEachIndex(lens, (index) => take(base + offsetOf(index, strides) * typeSize, typeSize));
  }
  let index = 0;
  function observe() {
    const step = schedule.steps[index];
    if (index++ === 0) schedule.parameters.forEach(accept);
    step.outputs.forEach(accept);
    assert.is(Buffer.compare(arena, expected), 0, `${step.name} wrote outside its outputs`);
  }
  return plan.run(inputs, { ...context, observe });
}

/** `cpu`, with each plan passed through `change`. */
export function cpuWith(change) {
  async function open(options) {
    const backend = await cpuTarget.open(options);
    return { ...backend, compile: async (...args) => change(await backend.compile(...args)) };
  }
  return { name: "cpu", open };
}

export function guarded(plan) {
  return {
    async run(inputs, context) {
      await runGuarded(plan, inputs, context);
      return plan.run(inputs, context);
    },
    describe: () => plan.describe(),
    dispose: () => plan.dispose(),
  };
}

export async function compiled(module, target = getTarget("cpu"), options = {}) {
  const program = new Program(module);
  await program.compile(target, options);
  return program;
}

/**
 * Compares with `ref` on each machine. The plan must match `uses` and not `avoids`, which by
 * default is any step that runs on the host.
 */
export async function expectAgreement(module, settings = {}) {
  const { uses, avoids = /ref::/, machines = MACHINES, tolerance, options } = settings;
  const { compare = (actual, wanted) => expectClose(actual, wanted, tolerance) } = settings;
  const inputs = { ...randomInputs(module), ...settings.inputs };
  const expected = await runOn("ref", module, inputs);
  for (const machine of machines) {
    await withEnvironment(machine, async () => {
      const program = await compiled(module, cpuWith(guarded), options);
      const kinds = /(cpu|ref)::\w+|(tile|beside)=\w+|packed_literal -> \w+/g;
      const steps = [...new Set(String(program).match(kinds))].join(" ");
      const results = await program.run(inputs);
      await program.dispose();
      if (uses) assert.ok(uses.test(steps), `no ${uses} in ${steps}`);
      assert.not(avoids.test(steps), `${avoids} in ${steps}`);
      for (const [i, wanted] of expected.entries()) compare(results[i], wanted, i);
    });
  }
}

/** A test of one graph. A parameter is a shape, to be filled at random, or a value. */
export function agrees(name, parameters, build, settings = {}) {
  test(name, () => {
    const entries = Object.entries(parameters);
    const shapes = Object.fromEntries(entries.map(([key, it]) => [key, it.shape ?? it]));
    const inputs = Object.fromEntries(entries.filter(([, it]) => it instanceof Argument));
    return expectAgreement(graph(shapes, build), { inputs, ...settings });
  });
}

export const shapeOf = (type, ...lens) => new Shape(`${type}_type`, lens);

export const apply = (b, name, attrs, ...inputs) => b.apply(makeOp(name, attrs), ...inputs);

/** A random float constant. */
export function weights(b, lens, scale = 1) {
  const shape = new Shape("float_type", lens);
  const values = randomArgument(shape, 100 + b.module.size).numbers();
  const scaled = values.map((value) => value * scale);
  return b.literal(Literal.from(shape, scaled));
}
