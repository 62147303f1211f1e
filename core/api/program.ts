import type { Argument } from "../ir/argument.ts";
import { shapeAt } from "../ir/infer.ts";
import { type Module, shapesOf } from "../ir/module.ts";
import { printModules } from "../ir/print.ts";
import { ProgramGraph } from "../ir/program.ts";
import { Shape } from "../ir/shape.ts";
import type { Pass } from "../passes/pass.ts";
import { printLine } from "../platform/console.ts";
import { Executable } from "../runtime/executable.ts";
import { expand } from "../specialize/expand.ts";
import { awaitsShapes, shownResultShapes, shownShapes } from "../specialize/open-axes.ts";
import { refTarget } from "../targets/ref/index.ts";
import type { CompileOptions, RunContext, Target } from "../targets/target.ts";
import { fail, MigraphxError, messageOf } from "../util/errors.ts";
import { Pacer } from "../util/pacer.ts";
import { sortModule } from "./building.ts";
import {
  outputParameterName,
  outputParameters,
  runOnDeviceBuffers,
  usesDeviceBuffers,
} from "./gpu-program.ts";
import { checkInput, type Inputs } from "./inputs.ts";
import { Snapshot } from "./snapshot.ts";
import { toPy } from "./to-py.ts";

export interface Abortable {
  readonly signal?: AbortSignal;
}

export interface RunOptions extends Abortable, Pick<RunContext, "allocate" | "observe"> {}

interface Compiled {
  readonly executable: Executable;
  readonly target: Target;
  readonly source: Snapshot;
}

/** Frees the memory of programs that were never disposed. */
const forgotten = new FinalizationRegistry<Executable>((executable) => executable.dispose());

export class Program extends ProgramGraph {
  /** Changes made before compiling, which are replayed on each specialisation. */
  readonly edits: Pass[] = [];
  private compiled: Compiled | undefined;
  /** A program with open axes, expanded at their default lengths, as it was first handed out. */
  private shown: Snapshot | undefined;
  private disposed = false;

  constructor(
    main?: Module,
    private readonly outputNames: readonly string[] = [],
  ) {
    super(main);
  }

  /** What is compiled and saved. Editing the shown form of a program pins its open axes. */
  get source(): Module {
    if (this.shown?.edited) {
      this.main = this.shown.module;
      this.shown = undefined;
    }
    return this.main;
  }

  /** With open axes, it is expanded at their default lengths if those are valid. */
  override getMainModule(): Module {
    const { source } = this;
    if (this.shown || !awaitsShapes(source)) return this.shown?.module ?? source;
    let module = source;
    try {
      module = expand(source, shownShapes(source)).module;
    } catch (error) {
      if (!(error instanceof MigraphxError)) throw error;
    }
    this.shown = new Snapshot(module);
    return module;
  }

  /** On `gpu` with `offloadCopy` off, the inputs are followed by a parameter for each result. */
  getParameterNames(): string[] {
    return [...this.source.parameterNames, ...Object.keys(outputParameters(this))];
  }

  getParameterShapes(): Record<string, Shape> {
    const shapes = shownShapes(this.source);
    const inputs = this.source.parameterNames.map((name, i) => [name, shapes[i]]);
    return { ...Object.fromEntries(inputs), ...outputParameters(this) };
  }

  /** The model's names for the results, or MIGraphX's for a program that was built. */
  getOutputNames(): string[] {
    const { results } = this.source;
    if (results.length === this.outputNames.length) return [...this.outputNames];
    return results.map((_, i) => outputParameterName(i));
  }

  getOutputShapes(): Shape[] {
    const { source } = this;
    if (!awaitsShapes(source)) return shapesOf(source.results).map((shape) => shape.asStandard());
    try {
      return shownResultShapes(source);
    } catch (error) {
      const cure = "give the sizes of its open axes with map_input_dims";
      return fail(`The program is not valid at its default sizes; ${cure}: ${messageOf(error)}`);
    }
  }

  isCompiled(): boolean {
    return this.compiled !== undefined;
  }

  get target(): Target | undefined {
    return this.compiled?.target;
  }

  get executable(): Executable | undefined {
    return this.compiled?.executable;
  }

  async compile(target: Target, options: Partial<CompileOptions> & Abortable = {}): Promise<void> {
    options.signal?.throwIfAborted();
    const executable = await this.open(target, options);
    const { source } = this;
    const shapes = shownShapes(source);
    // Default lengths are only a guess at the first run's, and need not even be valid.
    const guess = source.parameters.some((parameter) => parameter.shape.dynamic);
    try {
      if (!shapes.includes(Shape.unknown)) {
        const largest = shapes.map((shape) => shapeAt(shape, "max").asStandard());
        await executable.prepare(largest, new Pacer(options.signal), guess);
      }
    } catch (error) {
      if (!guess || !(error instanceof MigraphxError)) {
        await executable.dispose();
        throw error;
      }
    }
    // The old executable is swapped out in one step, so that a run never finds none.
    const released = this.release();
    this.compiled = { executable, target, source: new Snapshot(source) };
    forgotten.register(this, executable, this);
    await (this.disposed ? this.release() : released);
  }

  /**
   * Results come in output order. A program that is not compiled runs on `ref`, and one that has
   * been edited since is compiled again.
   */
  async run(
    inputs: Inputs = {},
    { signal, allocate, observe }: RunOptions = {},
  ): Promise<Argument[]> {
    if (Object(inputs) !== inputs) fail("run takes an object with an input for each parameter");
    const { source, compiled } = this;
    if (compiled && (compiled.source.module !== source || compiled.source.edited)) {
      await this.compile(compiled.target, { ...compiled.executable.options, signal });
    }
    const context = { pacer: new Pacer(signal), allocate, observe };
    if (usesDeviceBuffers(this)) return runOnDeviceBuffers(this, inputs, context);
    const { parameters, parameterNames } = source;
    const args = parameters.map(({ shape }, i) => checkInput(parameterNames[i], shape, inputs));
    const executable = this.executable ?? (await this.open(refTarget, {}));
    return executable.run(args, context);
  }

  eval(inputs?: Inputs, options?: RunOptions): Promise<Argument[]> {
    return this.run(inputs, options);
  }

  /** Orders the instructions by the graph alone, so that equal graphs compare equal. */
  sort(): this {
    const { source } = this;
    for (const module of this.getModules()) sortModule(module);
    // This is no edit, and pins no open axes.
    if (this.shown && this.shown.module !== source) this.shown = new Snapshot(this.shown.module);
    return this;
  }

  /** Python source that builds the program as `p`. Large literals become generated data. */
  toPy(): string {
    return toPy(this.getModules());
  }

  override toString(): string {
    return printModules(this.executable?.describe() ?? this.getModules());
  }

  print(): void {
    printLine(this.toString());
  }

  /** Frees the program's memory once its runs have ended. */
  async dispose(): Promise<void> {
    this.disposed = true;
    await this.release();
  }

  private async open(target: Target, given: Partial<CompileOptions>): Promise<Executable> {
    if (this.disposed) fail("The program has been disposed");
    if (typeof target?.open !== "function") fail('compile takes a target: use getTarget("cpu")');
    if (this.source.results.length === 0) fail("The program has no results");
    const { offloadCopy = true, fastMath = true, exhaustiveTune = false } = given;
    const options = { offloadCopy, fastMath, exhaustiveTune };
    return new Executable(this.source, await target.open(options), options, [...this.edits]);
  }

  private async release(): Promise<void> {
    const { executable } = this;
    this.compiled = undefined;
    forgotten.unregister(this);
    await executable?.dispose();
  }
}
