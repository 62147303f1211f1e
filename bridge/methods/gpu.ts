import * as gpu from "../../core/api/gpu.ts";
import { outputParameterName } from "../../core/api/gpu-program.ts";
import type { Inputs } from "../../core/api/inputs.ts";
import type { Program } from "../../core/api/program.ts";
import type { Argument } from "../../core/ir/argument.ts";
import type { Shape } from "../../core/ir/shape.ts";
import type { Methods } from "../method.ts";

export const gpuMethods: Methods = {
  allocateGpu: (_, shape: Shape, host: boolean) => gpu.allocateGpu(shape, host),
  toGpu: (_, arg: Argument, host: boolean) => gpu.toGpu(arg, host),
  fromGpu: (_, arg: Argument) => gpu.fromGpu(arg),
  gpuSync: () => gpu.gpuSync(),
  gpuMemoryInUse: () => gpu.gpuMemoryInUse(),
  listGpuAdapters: () => gpu.listGpuAdapters(),
  selectGpuAdapter: (_, name: string) => gpu.selectGpuAdapter(name),

  /** Gives each result with the name of the parameter that it was written to, if there is one. */
  async runWithOutputs(call, program: Program, inputs: Inputs) {
    const results = await program.run(inputs, call);
    return results.map((result, i) => {
      const name = outputParameterName(i);
      return [result, inputs[name] === result ? name : undefined];
    });
  },
};
