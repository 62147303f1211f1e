import { checkInput } from "../../api/inputs.ts";
import type { Program } from "../../api/program.ts";
import type { Argument } from "../../ir/argument.ts";
import type { RunContext } from "../../targets/target.ts";
import { fail } from "../../util/errors.ts";
import { Pacer } from "../../util/pacer.ts";
import type { Arguments } from "./arguments.ts";

/** A compiled program with its inputs, ready to run many times. */
export class Session {
  static async open(program: Program, inputs: Arguments): Promise<Session> {
    return new Session(program, inputs);
  }

  private constructor(
    readonly program: Program,
    readonly inputs: Arguments,
  ) {}

  /** A run as a user's script would make it. */
  async run(): Promise<void> {
    await this.program.run(this.inputs);
  }

  /** One run's results, in host memory. */
  results(): Promise<Argument[]> {
    return this.program.run(this.inputs);
  }

  /** A run that reports each instruction, and is slower for it. */
  async observe(observe: RunContext["observe"]): Promise<void> {
    const { source, executable } = this.program;
    const names = source.parameterNames;
    const args = source.parameters.map(({ shape }, i) => checkInput(names[i], shape, this.inputs));
    if (!executable) fail("The program is not compiled");
    await executable.run(args, { pacer: new Pacer(), observe });
  }
}
