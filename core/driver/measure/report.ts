/** The report of `perf`: first as data, which `--json` writes, and then as MIGraphX prints it. */
import { returnOp } from "../../ir/builtins.ts";
import type { Instruction } from "../../ir/instruction.ts";
import type { Module } from "../../ir/module.ts";
import { nameInstructions, printInstruction } from "../../ir/print.ts";
import { formatNumber } from "../../util/format.ts";
import { memo, sum } from "../../util/lists.ts";
import { mean, type Profile, trimmedMean } from "./profile.ts";

interface Line {
  readonly line: string;
  readonly group: string;
  readonly label?: string;
  /** Absent for a return instruction. */
  readonly ms?: number;
  readonly gflops?: number;
}

interface Group {
  readonly group: string;
  readonly ms: number;
  readonly count: number;
}

type Statistic = "total" | "min" | "max" | "mean" | "median" | "p90" | "p95" | "p99";

export interface Report {
  readonly batch: number;
  readonly iterations: number;
  readonly rate: number;
  readonly ms: Readonly<Record<Statistic | "instructions" | "dry_run", number>>;
  readonly summary: readonly Group[];
  readonly instructions: readonly Line[];
}

function detailedGroup({ name, type, inputs }: Instruction): string {
  return `${name}<${type}(${inputs.map((input) => input.lens.join("x") || "1").join(", ")})>`;
}

/** `main` is the plan that was printed. Loops and cuts add plans of their own. */
function timedLines({ instructions }: Profile, main: Module, detailed: boolean): Line[] {
  const ran = [...instructions.keys()].map((ins) => ins.module as Module);
  return [...new Set([main, ...ran])].flatMap((module) => {
    const names = nameInstructions([module]);
    return module.instructions().map((ins) => {
      const { samples = [0], flops = 0 } = instructions.get(ins) ?? {};
      const ms = trimmedMean(samples);
      return {
        line: printInstruction(ins, names),
        group: detailed ? detailedGroup(ins) : ins.name,
        label: ins.label,
        ms: ins.is(returnOp) ? undefined : ms,
        gflops: flops > 0 && ms > 0 ? flops / ms / 1e6 : undefined,
      };
    });
  });
}

/** The slowest group comes first. */
function summarize(lines: readonly Line[]): Group[] {
  const times = new Map<string, number[]>();
  for (const { group, ms } of lines) if (ms !== undefined) memo(times, group, () => []).push(ms);
  const groups = [...times].map(([group, all]) => ({ group, ms: sum(all), count: all.length }));
  return groups.sort((a, b) => b.ms - a.ms);
}

function statisticsOf(samples: readonly number[]): Record<Statistic, number> {
  const sorted = samples.toSorted((a, b) => a - b);
  const last = sorted.length - 1;
  const percentile = (share: number): number => sorted[Math.floor(share * last)];
  return {
    total: trimmedMean(samples),
    min: sorted[0],
    max: sorted[last],
    mean: mean(samples),
    median: mean([sorted[last >> 1], sorted[sorted.length >> 1]]),
    p90: percentile(0.9),
    p95: percentile(0.95),
    p99: percentile(0.99),
  };
}

export function makeReport(
  profile: Profile,
  main: Module,
  batch: number,
  detailed = false,
): Report {
  const instructions = timedLines(profile, main, detailed);
  const summary = summarize(instructions);
  const ms = {
    ...statisticsOf(profile.totals),
    instructions: sum(summary.map((it) => it.ms)),
    dry_run: trimmedMean(profile.dryRuns),
  };
  const rate = (batch * 1000) / ms.total;
  return { batch, iterations: profile.totals.length, rate, ms, summary, instructions };
}

export function printReport({ batch, rate, ms, summary, instructions }: Report): string {
  const time = (value: number): string => `${formatNumber(value)}ms`;
  const share = (value: number): string => `${Math.ceil(100 * (value / ms.instructions || 0))}%`;
  const overheads = [ms.dry_run, ms.total - ms.instructions];
  const spread = { Min: ms.min, Max: ms.max, Mean: ms.mean, Median: ms.median };
  const spreads = Object.entries(spread).map(([name, value]) => `${name}: ${time(value)}`);
  const timedLine = ({ line, ms }: Line): string =>
    ms === undefined ? line : `${line}: ${time(ms)}, ${share(ms)}`;
  const groupLine = ({ group, ms, count }: Group): string =>
    `${group}: ${time(ms)} / ${count} = ${time(ms / count)}, ${share(ms)}`;
  return [
    ...instructions.map(timedLine),
    "",
    "Summary:",
    ...summary.map(groupLine),
    "",
    `Batch size: ${batch}`,
    `Rate: ${formatNumber(rate)} inferences/sec`,
    `Total time: ${time(ms.total)} (${spreads.join(", ")})`,
    `Percentiles (90%, 95%, 99%): (${[ms.p90, ms.p95, ms.p99].map(time).join(", ")})`,
    `Total instructions time: ${time(ms.instructions)}`,
    `Overhead time: ${overheads.map(time).join(", ")}`,
    `Overhead: ${overheads.map((it) => `${Math.round((100 * it) / ms.total)}%`).join(", ")}`,
  ].join("\n");
}
