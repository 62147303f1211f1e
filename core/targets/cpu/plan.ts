import { Argument } from "../../ir/argument.ts";
import { bytesOf, viewAs } from "../../ir/dtype.ts";
import type { Module } from "../../ir/module.ts";
import { copyBytes } from "../../platform/compute/pages.ts";
import { withContext } from "../../util/errors.ts";
import type { Pacer } from "../../util/pacer.ts";
import { type Description, describeSchedule } from "../lowering/describe-schedule.ts";
import type { Schedule, Step } from "../lowering/schedule.ts";
import type { Tensor } from "../lowering/tensor.ts";
import type { InstructionEvent, Plan, RunContext } from "../target.ts";
import { Blueprint } from "./engine/blueprint.ts";
import { Engine } from "./engine/engine.ts";
import { IndexFault, type Job, runSteps } from "./engine/job.ts";
import { type Placement, place } from "./engine/placement.ts";
import type { HostCall, Kernel } from "./kernel.ts";
import type { Machine } from "./machine.ts";

/** A run of launches that the threads walk without the host, or one host call. */
interface Segment {
  readonly range: readonly [first: number, end: number];
  readonly parallel: boolean;
  readonly host: Step<HostCall> | undefined;
}

function segmentsOf({ steps }: Schedule<Kernel>, threads: number, singly: boolean): Segment[] {
  const segments: Segment[] = [];
  let [first, parallel] = [0, false];
  steps.forEach((step, i) => {
    const [{ kernel }, next] = [step, steps[i + 1]?.kernel];
    parallel ||= threads > 1 && "items" in kernel && kernel.items > 1;
    if (!singly && next && "items" in next && "items" in kernel) return;
    const host = "compute" in kernel ? (step as Step<HostCall>) : undefined;
    segments.push({ range: [first, i + 1], parallel, host });
    [first, parallel] = [i + 1, false];
  });
  return segments;
}

export class CpuPlan implements Plan {
  private readonly engine = Engine.shared;
  private readonly parameters: readonly Tensor[];
  private readonly results: readonly Tensor[];
  private readonly origins: readonly (string | undefined)[];
  private details: { schedule: Schedule<Kernel>; description?: Description } | undefined;
  private disposed = false;

  private constructor(
    schedule: Schedule<Kernel>,
    readonly placement: Placement,
    private readonly segments: readonly Segment[],
    private readonly threads: number,
  ) {
    this.parameters = schedule.parameters;
    this.results = schedule.results;
    this.origins = schedule.steps.map((step) => step.origin);
    this.details = { schedule };
  }

  static async create(
    schedule: Schedule<Kernel>,
    machine: Machine,
    pacer: Pacer,
  ): Promise<CpuPlan> {
    const engine = Engine.shared;
    const segments = segmentsOf(schedule, machine.threads, false);
    // The workers start up while the tiles are generated and the weights packed.
    if (segments.some((segment) => segment.parallel)) engine.pool.grow(machine.threads);
    const blueprint = new Blueprint(engine.tiles, schedule, machine);
    const placement = await engine.exclusively(() => place(engine, blueprint, pacer));
    return new CpuPlan(schedule, placement, segments, machine.threads);
  }

  get schedule(): Schedule<Kernel> {
    return this.kept().schedule;
  }

  run(inputs: readonly Argument[], context: RunContext): Promise<Argument[]> {
    return this.engine.exclusively(async () => {
      const { observe, pacer, allocate = Argument.zeros } = context;
      pacer.signal?.throwIfAborted();
      const job = this.placement.begin();
      for (const [i, it] of this.parameters.entries()) {
        copyBytes(this.bytesOf(it), bytesOf(inputs[i].data));
      }
      const segments = observe ? segmentsOf(this.schedule, this.threads, true) : this.segments;
      for (const segment of segments) {
        const start = observe ? performance.now() : 0;
        if (segment.host) this.runOnHost(segment.host);
        else await this.launch(job, segment, context);
        observe?.(this.eventOf(segment.range[0], performance.now() - start));
        if (pacer.due) await pacer.pause();
      }
      return this.results.map((tensor) => {
        const result = allocate(tensor.shape);
        copyBytes(bytesOf(result.data), this.bytesOf(tensor));
        return result;
      });
    });
  }

  describe(): Module {
    return this.described().module;
  }

  dropDetails(): void {
    this.details = undefined;
  }

  dispose(): void {
    if (!this.disposed) this.engine.exclusively(() => this.placement.uninstall());
    this.disposed = true;
  }

  private kept(): NonNullable<CpuPlan["details"]> {
    if (!this.details) throw new Error("the plan has dropped its details");
    return this.details;
  }

  private described(): Description {
    const details = this.kept();
    details.description ??= describeSchedule(details.schedule);
    return details.description;
  }

  private runOnHost({ kernel, inputs, outputs }: Step<HostCall>): void {
    const result = kernel.compute(inputs.map((input) => this.argumentOf(input)));
    const values = result.subArguments ?? [result];
    for (const [i, output] of outputs.entries()) this.argumentOf(output).assign(values[i]);
  }

  private async launch(job: Job, { range, parallel }: Segment, context: RunContext): Promise<void> {
    try {
      await runSteps(this.engine, job, range, parallel, context);
    } catch (error) {
      throw error instanceof IndexFault
        ? withContext(this.origins[error.step] ?? "cpu", error)
        : error;
    }
  }

  private eventOf(index: number, milliseconds: number): InstructionEvent {
    const { kernel, outputs } = this.schedule.steps[index];
    const value = (): Argument => {
      const values = outputs.map((output) => this.argumentOf(output));
      return values.length === 1 ? values[0] : Argument.tuple(values);
    };
    const flops = "flops" in kernel ? kernel.flops : undefined;
    return { instruction: this.described().steps[index], milliseconds, flops, value };
  }

  private bytesOf(tensor: Tensor): Uint8Array {
    const { placement } = this;
    return placement.heap.bytes(placement.addressOf(tensor), tensor.shape.bytes);
  }

  private argumentOf(tensor: Tensor): Argument {
    return new Argument(tensor.shape, viewAs(tensor.shape.type, this.bytesOf(tensor)));
  }
}
