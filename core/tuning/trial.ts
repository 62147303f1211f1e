/** Runs a plan on sample inputs, to see what it computes and where its time goes. */
import type { Argument } from "../ir/argument.ts";
import type { Instruction } from "../ir/instruction.ts";
import type { InstructionEvent, Plan } from "../targets/target.ts";
import type { Pacer } from "../util/pacer.ts";

/** Each tuned problem by its name, and each of the plan's results by its position. */
export type Values = Map<string | number, Argument>;

function problemOf(line: Instruction): string | undefined {
  return (line.attrs as { problem?: string }).problem;
}

export class Trial {
  constructor(
    private readonly inputs: readonly Argument[],
    private readonly pacer: Pacer,
  ) {}

  /** A problem's value is that of its last launch, since an algorithm may take several. */
  async values(plan: Plan): Promise<Values> {
    const lines = plan.describe().instructions();
    const lastLines = new Map(lines.map((line) => [problemOf(line), line]));
    const values: Values = new Map();
    const results = await this.run(plan, ({ instruction, value }) => {
      const problem = problemOf(instruction);
      if (problem && lastLines.get(problem) === instruction) values.set(problem, value().copy());
    });
    for (const [position, result] of results.entries()) values.set(position, result);
    return values;
  }

  /** The milliseconds of one run, by problem. */
  async times(plan: Plan): Promise<Map<string | undefined, number>> {
    const times = new Map<string | undefined, number>();
    await this.run(plan, ({ instruction, milliseconds }) => {
      const problem = problemOf(instruction);
      times.set(problem, (times.get(problem) ?? 0) + milliseconds);
    });
    return times;
  }

  /** The milliseconds of one run as a user would make it, unobserved. */
  async totalTime(plan: Plan): Promise<number> {
    const start = performance.now();
    await this.run(plan);
    return performance.now() - start;
  }

  /** Measures two plans in turn, so that a change in the machine's load touches both alike. */
  async alternate<T>(
    plans: readonly [Plan, Plan],
    repeats: number,
    measure: (plan: Plan) => Promise<T>,
  ): Promise<[T[], T[]]> {
    const samples: [T[], T[]] = [[], []];
    for (let i = 0; i < 2 * repeats; i++) {
      samples[i % 2].push(await measure(plans[i % 2]));
      if (this.pacer.due) await this.pacer.pause();
    }
    return samples;
  }

  private run(plan: Plan, observe?: (event: InstructionEvent) => void): Promise<Argument[]> {
    return plan.run(this.inputs, { pacer: this.pacer, observe });
  }
}
