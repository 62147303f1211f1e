import { toGpu } from "../../api/gpu.ts";
import {
  outputParameterName,
  outputParameters,
  runOnDeviceBuffers,
  usesDeviceBuffers,
} from "../../api/gpu-program.ts";
import { checkInput } from "../../api/inputs.ts";
import type { Program } from "../../api/program.ts";
import type { Argument } from "../../ir/argument.ts";
import type { RunContext } from "../../targets/target.ts";
import { fail } from "../../util/errors.ts";
import { Pacer } from "../../util/pacer.ts";
import type { Arguments } from "./arguments.ts";

/** A compiled program with its inputs. */
export class Session {
  constructor(
    readonly program: Program,
    readonly inputs: Arguments,
  ) {}

  /** One run, from host memory to host memory. `observe` hears of each instruction. */
  run(observe?: RunContext["observe"]): Promise<Argument[]> {
    const { source, executable } = this.program;
    const names = source.parameterNames;
    const args = source.parameters.map(({ shape }, i) => checkInput(names[i], shape, this.inputs));
    if (!executable) fail("The program is not compiled");
    return executable.run(args, { pacer: new Pacer(), observe });
  }

  /** The call that a user's script would repeat: with offload copy off, on device memory. */
  async timedCall(): Promise<() => Promise<unknown>> {
    const { program, inputs } = this;
    if (!usesDeviceBuffers(program)) return () => program.run(inputs);
    const outputs = (await this.run())
      .map((result, i) => [outputParameterName(i), result] as const)
      .filter(([name]) => name in outputParameters(program));
    const buffers = new Map<string, Argument>();
    for (const [name, arg] of [...Object.entries(inputs), ...outputs]) {
      buffers.set(name, await toGpu(arg));
    }
    const onDevice = Object.fromEntries(buffers);
    const call = (): Promise<unknown> =>
      runOnDeviceBuffers(program, onDevice, { pacer: new Pacer() });
    await call(); // a warm-up, since this path has its own first-time work
    return call;
  }
}
