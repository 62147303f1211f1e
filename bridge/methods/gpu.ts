import * as gpu from "../../core/api/gpu.ts";
import { outputParameterName } from "../../core/api/gpu-program.ts";
import * as is from "../kinds.ts";
import { type Methods, method } from "../method.ts";

export const gpuMethods: Methods = {
  allocateGpu: method([is.shape, is.boolean], (_, shape, host) => gpu.allocateGpu(shape, host)),
  toGpu: method([is.argument, is.boolean], (_, arg, host) => gpu.toGpu(arg, host)),
  fromGpu: method([is.argument], (_, arg) => gpu.fromGpu(arg)),
  gpuSync: method([], gpu.gpuSync),
  gpuMemoryInUse: method([], gpu.gpuMemoryInUse),
  listGpuAdapters: method([], gpu.listGpuAdapters),
  selectGpuAdapter: method([is.string], (_, name) => gpu.selectGpuAdapter(name)),

  /** Gives each result with the name of the parameter that it was written to, if there is one. */
  runWithOutputs: method([is.program, is.inputs], async (call, program, inputs) => {
    const results = await program.run(inputs, call);
    return results.map((result, i) => {
      const name = outputParameterName(i);
      return [result, inputs[name] === result ? name : undefined];
    });
  }),
};
