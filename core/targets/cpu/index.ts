/** The tuned path: AssemblyScript kernels over generated tiles, on a pool of threads. */

import { optimizations } from "../../passes/pipeline.ts";
import { keepBlockWeights } from "../../passes/quantized/block-weights.ts";
import { processorName } from "../../platform/compute/processor.ts";
import type { Backend, Target } from "../target.ts";
import { CpuLowering } from "./lowering.ts";
import { currentMachine } from "./machine.ts";
import { CpuPlan } from "./plan.ts";

export const cpuTarget: Target = {
  name: "cpu",
  async open(options): Promise<Backend> {
    const machine = currentMachine();

    return {
      passes: [keepBlockWeights, ...optimizations()],
      device: `${processorName()}, ${machine.isa.name}, ${machine.threads} threads`,
      compile: (module, pacer) =>
        CpuPlan.create(new CpuLowering(machine, options).lower(module), machine, pacer),
      dispose() {},
    };
  },
};
