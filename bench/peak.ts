import { currentMachine } from "../core/targets/cpu/machine.ts";
import { CpuPlan } from "../core/targets/cpu/plan.ts";
import { rowLaunch } from "../core/targets/cpu/rules/rows/launch.ts";
import type { TileBuilder } from "../core/targets/cpu/tiles/builder.ts";
import { range } from "../core/util/lists.ts";
import { Pacer } from "../core/util/pacer.ts";
import { medianTime } from "./timing.ts";

/** Enough independent sums to hide the latency, and few enough for WebAssembly's registers. */
const SUMS = 10;
const UNROLL = 8;
const [ROWS, TURNS] = [256, 10_000];

function generate(t: TileBuilder): void {
  t.store(t.spare(), t.accumulator(0));
  const zero = t.load(t.spare());
  const sums = range(SUMS).map((i) => t.accumulator(i));
  t.repeat(t.intOp("int_mul", t.argument("rows"), TURNS), () => {
    for (const _ of range(UNROLL)) for (const sum of sums) t.assign(sum, t.fma(zero, sum, sum));
  });
  t.store(
    t.spare(),
    sums.reduce((a, b) => t.binary("add", a, b)),
  );
}

/** On all of the threads together. */
export async function peakGflops(): Promise<number> {
  const [machine, pacer] = [currentMachine(), new Pacer()];
  const nest = { lens: [ROWS, 1], strides: [] };
  const work = { tile: { key: "peak", generate }, tensors: [], nest, nanosecondsPerElement: 1e5 };
  const step = { name: "peak", inputs: [], outputs: [], kernel: rowLaunch(machine, work) };
  const schedule = { name: "peak", parameterNames: [], parameters: [], steps: [step], results: [] };
  const plan = await CpuPlan.create(schedule, machine, pacer);
  const milliseconds = await medianTime(() => plan.run([], { pacer }), 800);
  plan.dispose();
  return (2 * ROWS * TURNS * UNROLL * SUMS * machine.isa.lanes) / milliseconds / 1e6;
}
