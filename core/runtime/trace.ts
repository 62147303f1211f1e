/** `MIGRAPHX_TRACE_EVAL`: 1 prints each instruction and its time, 2 adds a summary, 3 every value. */
import type { Argument } from "../ir/argument.ts";
import type { Module } from "../ir/module.ts";
import { type Names, nameInstructions, printInstruction } from "../ir/print.ts";
import { printLine } from "../platform/console.ts";
import { envString } from "../platform/env.ts";
import type { RunContext } from "../targets/target.ts";
import { formatNumber } from "../util/format.ts";
import { memo } from "../util/lists.ts";

const VALUES_AT_EACH_END = 5;

export function evalTracer(): RunContext["observe"] {
  const level = Number(envString("TRACE_EVAL") ?? 0);
  if (!(level > 0)) return undefined;
  const names = new Map<Module, Names>();
  return ({ instruction, milliseconds, value }) => {
    const module = instruction.module as Module;
    const known = memo(names, module, () => nameInstructions([module]));
    const time = formatNumber(milliseconds);
    printLine(`Run instruction: ${printInstruction(instruction, known)}`);
    printLine(`Time: ${time}ms, ${time}ms`);
    if (level > 1) printLine(`Output: ${level === 2 ? summarize(value()) : value()}`);
  };
}

function summarize(arg: Argument): string {
  if (arg.subArguments) return arg.subArguments.map(summarize).join("\n");
  const values = Array.from(arg.numbers());
  const mean = values.reduce((total, it) => total + it, 0) / values.length;
  const variance = values.reduce((total, it) => total + (it - mean) ** 2, 0) / values.length;
  const figures = {
    "Min value": values.reduce((a, b) => Math.min(a, b), Infinity),
    "Max value": values.reduce((a, b) => Math.max(a, b), -Infinity),
    Mean: mean,
    StdDev: Math.sqrt(variance),
  };
  const print = (part: number[]): string => part.map(formatNumber).join(", ");
  const ends = [values.slice(0, VALUES_AT_EACH_END), values.slice(-VALUES_AT_EACH_END)];
  const shown = values.length > 2 * VALUES_AT_EACH_END ? ends : [values];
  const summary = Object.entries(figures).map(([name, it]) => `${name}: ${formatNumber(it)}`);
  return `${shown.map(print).join(", ..., ")}\n${summary.join(", ")}`;
}
