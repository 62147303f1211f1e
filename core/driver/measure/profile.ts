/** Times a program as a whole, and instruction by instruction. */
import { Program } from "../../api/program.ts";
import { getTarget } from "../../api/targets.ts";
import type { Instruction } from "../../ir/instruction.ts";
import { Literal } from "../../ir/literal.ts";
import { Module } from "../../ir/module.ts";
import { Shape } from "../../ir/shape.ts";
import { memo, repeat, sum } from "../../util/lists.ts";
import type { Session } from "../program/session.ts";
import { progressBar } from "../progress.ts";

export interface Profile {
  /** The milliseconds of each whole run. */
  readonly totals: readonly number[];
  /** For each instruction that ran: its milliseconds in each run, and its arithmetic in one. */
  readonly instructions: ReadonlyMap<Instruction, { samples: number[]; flops: number }>;
  readonly dryRuns: readonly number[];
}

export async function timeRuns(run: () => Promise<unknown>, count: number): Promise<number[]> {
  const advance = progressBar("Timing");
  const samples: number[] = [];
  while (samples.length < count) {
    const start = performance.now();
    await run();
    advance(samples.push(performance.now() - start), count);
  }
  return samples;
}

export async function profile(session: Session, count: number): Promise<Profile> {
  const totals = await timeRuns(await session.timedCall(), count);
  const instructions = new Map<Instruction, { samples: number[]; flops: number }>();
  const advance = progressBar("Timing instructions");
  for (let i = 0; i < count; i++) {
    await session.run(({ instruction, milliseconds, flops = 0 }) => {
      const entry = memo(instructions, instruction, () => ({
        samples: repeat(0, count),
        flops: 0,
      }));
      entry.samples[i] += milliseconds;
      if (i === 0) entry.flops += flops;
    });
    advance(i + 1, count);
  }
  return { totals, instructions, dryRuns: await timeDryRuns(session, count) };
}

/** Runs of a program that takes the same inputs, and computes nothing. */
async function timeDryRuns({ inputs }: Session, count: number): Promise<number[]> {
  const module = new Module();
  for (const [name, { shape }] of Object.entries(inputs)) module.addParameter(name, shape);
  module.addReturn([module.addLiteral(Literal.from(new Shape("float_type"), [0]))]);
  const empty = new Program(module);
  await empty.compile(getTarget("ref"));
  return timeRuns(() => empty.run(inputs), count);
}

export function mean(samples: readonly number[]): number {
  return sum(samples) / samples.length;
}

/** The mean without the lowest and the highest quarter. */
export function trimmedMean(samples: readonly number[]): number {
  const dropped = samples.length >> 2;
  return mean(samples.toSorted((a, b) => a - b).slice(dropped, samples.length - dropped));
}
