import { Argument } from "../../ir/argument.ts";
import { bytesOf, viewAs } from "../../ir/dtype.ts";
import type { Module } from "../../ir/module.ts";
import { copyBytes } from "../../platform/compute/pages.ts";
import { withContext } from "../../util/errors.ts";
import { type Description, describeSchedule } from "../lowering/describe-schedule.ts";
import type { Schedule, Step } from "../lowering/schedule.ts";
import type { Tensor } from "../lowering/tensor.ts";
import type { Plan, RunContext } from "../target.ts";
import type { Engine } from "./engine/engine.ts";
import { IndexFault, type Job, runSteps } from "./engine/job.ts";
import type { Placement } from "./engine/placement.ts";
import type { Kernel } from "./kernel.ts";

/** A run of launches that the threads walk without the host, or one host call. */
interface Segment {
  readonly range: readonly [first: number, end: number];
  readonly parallel: boolean;
}

export class CpuPlan implements Plan {
  private readonly segments: Segment[];
  private description: Description | undefined;

  constructor(
    private readonly engine: Engine,
    readonly schedule: Schedule<Kernel>,
    readonly placement: Placement,
    private readonly threads: number,
  ) {
    this.segments = this.segment(false);
    if (this.segments.some((segment) => segment.parallel)) engine.pool.grow(threads);
  }

  run(inputs: readonly Argument[], context: RunContext): Promise<Argument[]> {
    return this.engine.exclusively(async () => {
      const { parameters, results } = this.schedule;
      const { observe, pacer, allocate = Argument.zeros } = context;
      pacer.signal?.throwIfAborted();
      const job = this.placement.begin();
      for (const [i, it] of parameters.entries())
        copyBytes(this.bytesOf(it), bytesOf(inputs[i].data));
      for (const segment of observe ? this.segment(true) : this.segments) {
        const start = observe ? performance.now() : 0;
        await this.runSegment(job, segment, context);
        if (observe) this.report(segment.range[0], performance.now() - start, observe);
        if (pacer.due) await pacer.pause();
      }
      return results.map((tensor) => {
        const result = allocate(tensor.shape);
        copyBytes(bytesOf(result.data), this.bytesOf(tensor));
        return result;
      });
    });
  }

  describe(): Module {
    return this.described().module;
  }

  dispose(): void {
    this.engine.exclusively(() => this.placement.uninstall());
  }

  private described(): Description {
    this.description ??= describeSchedule(this.schedule);
    return this.description;
  }

  private segment(singly: boolean): Segment[] {
    const { steps } = this.schedule;
    const segments: Segment[] = [];
    let [first, parallel] = [0, false];
    steps.forEach(({ kernel }, i) => {
      parallel ||= this.threads > 1 && "items" in kernel && kernel.items > 1;
      const next = steps[i + 1]?.kernel;
      if (!singly && next && "items" in next && "items" in kernel) return;
      segments.push({ range: [first, i + 1], parallel });
      [first, parallel] = [i + 1, false];
    });
    return segments;
  }

  private async runSegment(
    job: Job,
    { range, parallel }: Segment,
    context: RunContext,
  ): Promise<void> {
    const { kernel, inputs, outputs } = this.schedule.steps[range[0]];
    if ("compute" in kernel) {
      const result = kernel.compute(inputs.map((input) => this.argumentOf(input)));
      const values = result.subArguments ?? [result];
      for (const [i, output] of outputs.entries()) this.argumentOf(output).assign(values[i]);
      return;
    }
    try {
      await runSteps(this.engine, job, range, parallel, context.pacer);
    } catch (error) {
      if (!(error instanceof IndexFault)) throw error;
      throw withContext(this.schedule.steps[error.step].origin ?? "cpu", error);
    }
  }

  private report(
    index: number,
    milliseconds: number,
    observe: NonNullable<RunContext["observe"]>,
  ): void {
    const { kernel, outputs }: Step<Kernel> = this.schedule.steps[index];
    const value = (): Argument => {
      const values = outputs.map((output) => this.argumentOf(output));
      return values.length === 1 ? values[0] : Argument.tuple(values);
    };
    const flops = "flops" in kernel ? kernel.flops : undefined;
    observe({ instruction: this.described().steps[index], milliseconds, flops, value });
  }

  private bytesOf(tensor: Tensor): Uint8Array {
    const { placement } = this;
    return placement.heap.bytes(placement.addressOf(tensor), tensor.shape.bytes);
  }

  private argumentOf(tensor: Tensor): Argument {
    return new Argument(tensor.shape, viewAs(tensor.shape.type, this.bytesOf(tensor)));
  }
}
