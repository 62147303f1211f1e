import type { Argument } from "../../ir/argument.ts";
import type { Module } from "../../ir/module.ts";
import { optimizations } from "../../passes/pipeline.ts";
import type { Pacer } from "../../util/pacer.ts";
import { type Description, describeSchedule } from "../lowering/describe-schedule.ts";
import type { Backend, CompileOptions, Plan, RunContext } from "../target.ts";
import type { Device } from "./device/device.ts";
import { GpuLowering } from "./lowering.ts";
import { Resources } from "./plan/resources.ts";
import { Run } from "./plan/run.ts";
import { SharedBuffers } from "./plan/shared-buffers.ts";

class GpuPlan implements Plan {
  private shown: Description | undefined;

  constructor(private readonly resources: Resources) {}

  run(inputs: readonly Argument[], context: RunContext): Promise<Argument[]> {
    return new Run(this.resources, context).execute(
      inputs,
      context.observe && this.description.steps,
    );
  }

  describe(): Module {
    return this.description.module;
  }

  dispose(): void {
    this.resources.dispose();
  }

  private get description(): Description {
    this.shown ??= describeSchedule(this.resources.schedule);
    return this.shown;
  }
}

export class GpuBackend implements Backend {
  readonly passes = optimizations();
  readonly device: string;
  private readonly shared: SharedBuffers;

  constructor(
    private readonly gpu: Device,
    private readonly options: CompileOptions,
    /** What kernels may rely on, which can be less than the device has. */
    private readonly profile = gpu.profile,
  ) {
    this.device = gpu.name;
    this.shared = new SharedBuffers(gpu);
  }

  async compile(module: Module, pacer: Pacer): Promise<Plan> {
    const schedule = new GpuLowering(this.profile, this.options.tuner).lower(module);
    const resources = new Resources(this.gpu, this.shared, schedule);
    try {
      await resources.prepare(pacer);
    } catch (error) {
      resources.dispose();
      throw error;
    }
    return new GpuPlan(resources);
  }

  /** Its memory goes with its plans. */
  dispose(): void {}
}
