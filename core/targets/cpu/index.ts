/** The tuned path: AssemblyScript kernels over generated tiles, on a pool of threads. */

import { optimizations } from "../../passes/pipeline.ts";
import { keepBlockWeights } from "../../passes/quantized/block-weights.ts";
import { processorName } from "../../platform/compute/processor.ts";
import type { Backend, Target } from "../target.ts";
import { Engine } from "./engine/engine.ts";
import { Placement } from "./engine/placement.ts";
import { CpuLowering } from "./lowering.ts";
import { currentMachine } from "./machine.ts";
import { CpuPlan } from "./plan.ts";

export const cpuTarget: Target = {
  name: "cpu",
  async open(options): Promise<Backend> {
    const machine = currentMachine();
    const engine = Engine.shared;
    return {
      passes: [keepBlockWeights, ...optimizations()],
      device: `${processorName()}, ${machine.isa.name}, ${machine.threads} threads`,
      async compile(module, pacer) {
        const schedule = new CpuLowering(machine, options).lower(module);
        const placement = new Placement(engine, schedule, machine);
        const plan = new CpuPlan(engine, schedule, placement, machine.threads);
        await engine.exclusively(() => placement.install(pacer));
        return plan;
      },
      dispose() {},
    };
  },
};
