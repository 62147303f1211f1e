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

type Statistic = "total" | "min" | "max" | "mean" | "median" | "p90" | "p95" | "p99";

export interface Report {
  readonly batch: number;
  readonly iterations: number;
  readonly rate: number;
  readonly ms: Readonly<Record<Statistic | "instructions" | "dry_run", number>>;
  readonly summary: readonly { group: string; ms: number; count: number }[];
  readonly instructions: readonly Line[];
}

function detailedGroup({ name, type, inputs }: Instruction): string {
  return `${name}<${type}(${inputs.map((input) => input.lens.join("x") || "1").join(", ")})>`;
}

/** `main` is the plan that was printed. Loops and cuts add plans of their own. */
export function makeReport(
  { totals, instructions, dryRuns }: Profile,
  main: Module,
  batch: number,
  detailed = false,
): Report {
  const ran = [...instructions.keys()].map((ins) => ins.module as Module);
  const lines = [...new Set([main, ...ran])].flatMap((module) => {
    const names = nameInstructions([module]);
    return module.instructions().map((ins): Line => {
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

  const groups = new Map<string, number[]>();
  for (const { group, ms } of lines) if (ms !== undefined) memo(groups, group, () => []).push(ms);
  const summary = [...groups].map(([group, all]) => ({ group, ms: sum(all), count: all.length }));
  summary.sort((a, b) => b.ms - a.ms);

  const sorted = totals.toSorted((a, b) => a - b);
  const last = sorted.length - 1;
  const percentile = (q: number): number => sorted[Math.floor(q * last)];
  const total = trimmedMean(totals);
  const ms = {
    total,
    min: sorted[0],
    max: sorted[last],
    mean: mean(totals),
    median: mean([sorted[last >> 1], sorted[sorted.length >> 1]]),
    p90: percentile(0.9),
    p95: percentile(0.95),
    p99: percentile(0.99),
    instructions: sum(summary.map((it) => it.ms)),
    dry_run: trimmedMean(dryRuns),
  };
  const rate = (batch * 1000) / total;
  return { batch, iterations: totals.length, rate, ms, summary, instructions: lines };
}

export function printReport({ batch, rate, ms, summary, instructions }: Report): string {
  const time = (value: number): string => `${formatNumber(value)}ms`;
  const share = (value: number): string => `${Math.ceil(100 * (value / ms.instructions || 0))}%`;
  const overheads = [ms.dry_run, ms.total - ms.instructions];
  const spread = { Min: ms.min, Max: ms.max, Mean: ms.mean, Median: ms.median };
  const spreads = Object.entries(spread).map(([name, value]) => `${name}: ${time(value)}`);
  return [
    ...instructions.map((it) =>
      it.ms === undefined ? it.line : `${it.line}: ${time(it.ms)}, ${share(it.ms)}`,
    ),
    "",
    "Summary:",
    ...summary.map(
      (it) =>
        `${it.group}: ${time(it.ms)} / ${it.count} = ${time(it.ms / it.count)}, ${share(it.ms)}`,
    ),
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
