/** The allocator, the packing of working memory, and that the heap does not grow without end. */
import { existsSync, readFileSync } from "node:fs";
import fc from "fast-check";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { Shape } from "../../core/index.ts";
import { openAxis } from "../../core/ir/shape.ts";
import * as ops from "../../core/ops/index.ts";
import { ALIGNMENT, Allocator } from "../../core/targets/cpu/engine/allocator.ts";
import { Engine } from "../../core/targets/cpu/engine/engine.ts";
import { nativeCode } from "../../core/targets/cpu/machine.ts";
import { colorMemory } from "../../core/targets/lowering/memory-coloring.ts";
import { Tensor } from "../../core/targets/lowering/tensor.ts";
import { sum } from "../../core/util/lists.ts";
import { f32, graph, randomArgument, runOn } from "../support/graphs.ts";
import { compiled, cpuWith, guarded, weights } from "./support.ts";

const overlap = (a, b) => a.address < b.address + b.bytes && b.address < a.address + a.bytes;
const holds = (arbitrary, check) => fc.assert(fc.property(arbitrary, check), { seed: 1 });

test("blocks are aligned and apart, and freeing them all leaves one gap", () => {
  const [start, end] = [640, 640 + 100 * ALIGNMENT];
  holds(fc.array(fc.tuple(fc.nat(1500), fc.nat(8)), { size: "large" }), (requests) => {
    const [allocator, live] = [new Allocator(start, end), []];
    for (const [size, victim] of requests) {
      if (victim < live.length) allocator.release(live.splice(victim, 1)[0]);
      const block = allocator.allocate(size);
      if (!block) {
        assert.ok(allocator.free.every((gap) => gap.bytes < Math.max(size, 1)));
        continue;
      }
      assert.ok(block.bytes >= size && block.address % ALIGNMENT === 0);
      assert.ok(block.address >= start && block.address + block.bytes <= end);
      assert.not(live.some((other) => overlap(other, block)));
      live.push(block);
    }
    for (const block of live) allocator.release(block);
    assert.equal(allocator.free, [{ address: start, bytes: end - start }]);
  });
});

/** Each step makes a tensor from two earlier ones, and may overwrite the first. */
function scheduleOf(recipes) {
  const tensors = [new Tensor(f32(16))];
  const steps = recipes.map(([size, first, second, inPlace]) => {
    const inputs = [first, second].map((back) => tensors.at(-1 - (back % tensors.length)));
    tensors.push(new Tensor(inPlace ? inputs[0].shape : f32(size)));
    return { inputs, outputs: tensors.slice(-1), overwritable: inPlace ? [inputs[0]] : [] };
  });
  return {
    parameters: [tensors[0]],
    steps,
    results: [tensors.at(-1), tensors.at(-3) ?? tensors[0]],
  };
}

test("no step overwrites a value that is still to be read", () => {
  const recipe = fc.tuple(fc.integer({ min: 1, max: 200 }), fc.nat(3), fc.nat(9), fc.boolean());
  holds(fc.array(recipe, { size: "medium" }), (recipes) => {
    const schedule = scheduleOf(recipes);
    const { offsets, bytes, liveBytes } = colorMemory(schedule, ALIGNMENT);
    const blockOf = ({ buffer }) => ({ address: offsets.get(buffer), bytes: buffer.bytes });
    let intact = schedule.parameters;
    for (const { inputs, outputs, overwritable } of schedule.steps) {
      const block = blockOf(outputs[0]);
      assert.ok(block.address % ALIGNMENT === 0 && block.address + block.bytes <= bytes);
      for (const input of inputs) {
        assert.ok(intact.includes(input));
        const inPlace = overwritable.includes(input) && blockOf(input).address === block.address;
        assert.ok(inPlace || !overlap(blockOf(input), block));
      }
      intact = [...intact.filter((it) => !overlap(blockOf(it), block)), ...outputs];
    }
    assert.ok(schedule.results.every((result) => intact.includes(result)));
    assert.ok(liveBytes <= bytes);
  });
});

test("a chain needs room for two values, or one if it works in place", () => {
  const chain = (inPlace) => scheduleOf(Array(20).fill([16, 0, 0, inPlace]));
  const bytesOf = (it) => colorMemory({ ...it, results: it.results.slice(0, 1) }, ALIGNMENT).bytes;
  assert.is(bytesOf(chain(false)), 128);
  const single = chain(true);
  for (const step of single.steps) step.inputs.pop();
  assert.is(bytesOf(single), 64);
});

test("the guard of these tests sees a store past the end of an output", async () => {
  const shortened = (plan) => {
    const [step] = plan.schedule.steps;
    step.outputs = [step.outputs[0].narrow(0, 0, 18)];
    return guarded(plan);
  };
  const module = graph({ x: f32(19, 3) }, (b, { x }) => b.matmul(x, weights(b, [3, 2])));
  const program = await compiled(module, cpuWith(shortened));
  const outcome = await program.run({ x: randomArgument(f32(19, 3)) }).catch((error) => error);
  await program.dispose();
  assert.match(outcome.message, "wrote outside its outputs");
});

function heapUse() {
  const engine = Engine.shared;
  return engine.exclusively(() => sum(engine.heaps.map((heap) => heap.used)));
}

test("disposing of a program gives back all that it took", async () => {
  const uses = [];
  for (let round = 1; round <= 40; round++) {
    const layer = (b, { x }) => b.matmul(x, weights(b, [64, 64], round));
    const program = await compiled(graph({ x: f32(4, 64) }, layer));
    await program.run({ x: randomArgument(f32(4, 64)) });
    const during = await heapUse();
    await program.dispose();
    uses.push(await heapUse());
    assert.ok(during >= uses.at(-1) + 4 * 64 * 64);
  }
  assert.is(uses.at(-1), uses[0]);
});

test("memory levels off over a thousand shapes", async () => {
  const open = Shape.dynamic("float_type", [openAxis()]);
  const program = await compiled(graph({ x: open }, (b, { x }) => b.apply(ops.relu(), x)));
  const uses = [];
  for (let length = 1000; length > 0; length--) {
    const [y] = await program.run({ x: new Float32Array(length).fill(length) });
    assert.is(y.data[length - 1], length);
    uses.push(await heapUse());
  }
  await program.dispose();
  assert.ok(uses[100] > uses[0]);
  assert.ok(uses.at(-1) <= uses[200]);
});

const withNativeCode = nativeCode() && existsSync("/proc/self/maps") ? test : test.skip;

withNativeCode("no page of our code is both writable and executable", async () => {
  await runOn(
    "cpu",
    graph({ x: f32(99) }, (b, { x }) => b.map(ops.tanh(), x)),
  );
  const { region } = nativeCode();
  const lines = readFileSync("/proc/self/maps", "utf8").matchAll(/^(\w+)-(\w+) (\S+)/gm);
  const modes = [...lines]
    .filter(
      ([, low, high]) => Number(`0x${high}`) > region && Number(`0x${low}`) < region + 2 ** 30,
    )
    .map(([, , , mode]) => mode);
  assert.equal([...new Set(modes)], ["r-xp", "---p"]);
});

test.run();
