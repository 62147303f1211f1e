/** Where a run's time goes. */
import type { Instruction, Program } from "../core/index.ts";
import { CpuPlan } from "../core/targets/cpu/plan.ts";
import type { InstructionEvent } from "../core/targets/target.ts";
import { formatBytes } from "../core/util/format.ts";
import { memo, sum } from "../core/util/lists.ts";
import { Pacer } from "../core/util/pacer.ts";
import type { Case } from "./cases.ts";
import { median } from "./timing.ts";

interface Row {
  count: number;
  milliseconds: number;
  flops: number;
}

const RUNS = 15;

async function observeRuns(program: Program, { inputs }: Case): Promise<Map<Instruction, Row>> {
  const events = new Map<Instruction, InstructionEvent[]>();
  const observe = (event: InstructionEvent): unknown =>
    memo(events, event.instruction, () => []).push(event);
  const args = program.getParameterNames().map((name) => inputs[name]);
  for (let run = 0; run < RUNS; run++) {
    await program.executable?.run(args, { pacer: new Pacer(), observe });
  }
  const rowOf = (all: InstructionEvent[]): Row => ({
    count: all.length / RUNS,
    milliseconds: (median(all.map((event) => event.milliseconds)) * all.length) / RUNS,
    flops: ((all[0].flops ?? 0) * all.length) / RUNS,
  });
  return new Map([...events].map(([instruction, all]) => [instruction, rowOf(all)]));
}

function signature(ins: Instruction): string {
  const sizes = [...ins.inputs.slice(0, 2), ins].map((it) => it.lens.join("x"));
  return `${ins.op} ${sizes.slice(0, -1).join(", ")} -> ${sizes.at(-1)}`;
}

/**
 * A line for each kind of kernel or, with `bySize`, for each of its sizes. Winograd is credited with
 * the work of the direct convolution, so that it can exceed the peak.
 */
export async function kernelTable(
  program: Program,
  model: Case,
  peak: number,
  bySize: boolean,
): Promise<string> {
  const groups = new Map<string, Row>();
  for (const [ins, row] of await observeRuns(program, model)) {
    const group = memo(groups, bySize ? signature(ins) : ins.name, () => ({
      count: 0,
      milliseconds: 0,
      flops: 0,
    }));
    group.count += row.count;
    group.milliseconds += row.milliseconds;
    group.flops += row.flops;
  }
  const rows = [...groups].sort(([, a], [, b]) => b.milliseconds - a.milliseconds);
  const total = sum(rows.map(([, row]) => row.milliseconds));
  const percent = (share: number): string => `${(100 * share).toFixed(0)}%`;
  const lines = rows.map(([name, { count, milliseconds, flops }]) => {
    const rate = flops / milliseconds / 1e6;
    const speed = flops > 0 ? [rate.toFixed(0), percent(rate / peak)] : ["", ""];
    return [String(count), milliseconds.toFixed(3), percent(milliseconds / total), ...speed, name];
  });
  const table = [["launches", "ms", "of time", "GFLOP/s", "of peak", "kernel"], ...lines];
  return table
    .map((cells) => cells.map((it, i) => (i < 5 ? it.padStart(8) : it)).join("  "))
    .join("\n");
}

/** The launches of a program's first plan, and how tightly its working memory is packed. */
export function planSummary(program: Program): string {
  const plan = program.executable?.latestPlan;
  if (!(plan instanceof CpuPlan)) return "no plan";
  const { bytes, liveBytes } = plan.placement.arena;
  const arena = `${formatBytes(bytes)}, ${(bytes / liveBytes).toFixed(2)} times the most alive at once`;
  return `${plan.schedule.steps.length} launches; arena ${arena}`;
}
