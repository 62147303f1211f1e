/** Runs a module on a target, specialising it for the shapes that it meets. */

import type { Argument } from "../ir/argument.ts";
import { Module, shapesOf } from "../ir/module.ts";
import type { Shape } from "../ir/shape.ts";
import { runPasses } from "../passes/manager.ts";
import type { Pass } from "../passes/pass.ts";
import { cut } from "../specialize/cut.ts";
import { expand } from "../specialize/expand.ts";
import type { Backend, CompileOptions, Plan, RunContext } from "../targets/target.ts";
import { fail } from "../util/errors.ts";
import { Pacer } from "../util/pacer.ts";
import { ShapeForecast } from "./forecast.ts";
import { runStage, type Stage } from "./stage.ts";
import { StageCache } from "./stage-cache.ts";
import { evalTracer } from "./trace.ts";

/** A run takes a stage for each cut. So many mean that one of them keeps asking for a value. */
const MOST_STAGES = 100_000;
/** A program with no more stages than this can be observed at any time without compiling again. */
const DETAILED_STAGES = 8;

export class Executable {
  /** How many times a module has been specialised and compiled. */
  specializations = 0;
  private readonly cache = new StageCache();
  private readonly forecast = new ShapeForecast();
  /** Whether it is worth compiling ahead for shapes that are expected. */
  private readonly foresees: boolean;
  private readonly tracer = evalTracer();
  private latest: Stage | undefined;
  private queue: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly module: Module,
    readonly backend: Backend,
    readonly options: CompileOptions,
    /** Changes made before compiling, such as quantization, to replay on each specialisation. */
    private readonly edits: readonly Pass[] = [],
  ) {
    this.foresees =
      module.parameters.some((parameter) => parameter.shape.dynamic) && !options.exhaustiveTune;
  }

  /** Compiles ahead of the first run. A guess is dropped if that run has other shapes. */
  async prepare(shapes: readonly Shape[], pacer: Pacer, guess = false): Promise<void> {
    const stage = await this.specialize(this.module, shapes, undefined, pacer);
    this.cache.add(this.module, shapes, undefined, stage, guess);
  }

  /** Runs take turns, since a program's plans share their working memory. */
  run(args: readonly Argument[], context: RunContext): Promise<Argument[]> {
    let ahead: Promise<void> | undefined;
    const result = this.queue.then(() => {
      const next = this.foresees ? this.forecast.next(shapesOf(args)) : undefined;
      const foreseen = next && this.cache.lacks(this.module, next);
      // A forecast may be wrong or invalid, and then the run that comes says so.
      const meanwhile = (): void => {
        ahead ??= next && this.prepare(next, new Pacer(), true).catch(() => {});
      };
      const observe = context.observe ?? this.tracer;
      return this.runModule(this.module, args, {
        ...context,
        observe,
        meanwhile: foreseen && !observe ? meanwhile : undefined,
      });
    });
    const settled = (): Promise<void> | undefined => ahead;
    this.queue = result.then(settled, settled);
    return result;
  }

  /** The plan for the first stage of the latest specialisation. */
  get latestPlan(): Plan | undefined {
    return this.latest?.plan;
  }

  /** The first stage of the latest specialisation, and what is still deferred after it. */
  describe(): Module[] | undefined {
    const stage = this.latest;
    if (!stage) return undefined;
    const head = stage.plan?.describe() ?? new Module();
    return [...head.withSubmodules(), ...(stage.rest?.withSubmodules() ?? [])];
  }

  /** Waits for the runs that have begun. */
  async dispose(): Promise<void> {
    await this.queue;
    this.cache.clear();
    this.backend.dispose();
  }

  private async runModule(
    start: Module,
    startArgs: readonly Argument[],
    context: RunContext,
  ): Promise<Argument[]> {
    const { pacer, observe } = context;
    const call = (module: Module, args: readonly Argument[]): Promise<Argument[]> =>
      this.runModule(module, args, { pacer, observe });
    let [module, args] = [start, startArgs];
    for (let count = 0; count < MOST_STAGES; count++) {
      pacer.signal?.throwIfAborted();
      if (pacer.due) await pacer.pause();
      args = args.map((arg) => arg.contiguous());
      const known = this.cache.find(module, args);
      const stage =
        known && (known.detailed || !observe) ? known : await this.addStage(module, args, pacer);
      if (module === this.module && stage.detailed) this.supersede(stage);
      const outputs = await runStage(
        stage,
        args,
        stage.rest ? { ...context, allocate: undefined } : context,
        call,
      );
      if (!stage.rest) return outputs;
      [module, args] = [stage.rest, outputs];
    }
    return fail("the program's shapes never become known");
  }

  private async addStage(module: Module, args: readonly Argument[], pacer: Pacer): Promise<Stage> {
    const shapes = shapesOf(args);
    const stage = await this.specialize(module, shapes, args, pacer);
    this.cache.add(module, shapes, args, stage);
    return stage;
  }

  private async specialize(
    module: Module,
    shapes: readonly Shape[],
    args: readonly Argument[] | undefined,
    pacer: Pacer,
  ): Promise<Stage> {
    const { module: expanded, valuesUsed } = expand(module, shapes, args);
    const { head, outputs, rest } = cut(expanded);
    if (rest) rest.name = `${module.name}:rest`;
    const hasWork = head.results.length > 0;
    if (hasWork) {
      await runPasses(head, [...this.edits, ...this.backend.passes], this.options, pacer);
    }
    const plan = hasWork ? await this.backend.compile(head, pacer) : undefined;
    const stage = { plan, outputs, rest, valuesUsed, detailed: true };
    this.specializations++;
    if (module === this.module) this.latest ??= stage;
    return stage;
  }

  /** A plan's graph is most of its size, and a decoder leaves a plan behind at each token. */
  private supersede(stage: Stage): void {
    const previous = this.latest;
    this.latest = stage;
    const crowded = this.specializations > DETAILED_STAGES;
    if (!crowded || previous === stage || !previous?.plan?.dropDetails) return;
    previous.plan.dropDetails();
    previous.detailed = false;
  }
}
