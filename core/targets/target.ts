/** What a target provides. It only ever sees static modules with no control flow. */
import type { Argument } from "../ir/argument.ts";
import type { Instruction } from "../ir/instruction.ts";
import type { Module } from "../ir/module.ts";
import type { Shape } from "../ir/shape.ts";
import type { Pass } from "../passes/pass.ts";
import type { Pacer } from "../util/pacer.ts";
import type { Tuner } from "./tuner.ts";

export interface CompileOptions {
  /** On `gpu`, whether runs take and return host memory. */
  readonly offloadCopy: boolean;
  readonly fastMath: boolean;
  readonly exhaustiveTune: boolean;
  /** Picks among a kernel's variants. Without one, a target takes its defaults. */
  readonly tuner?: Tuner;
}

export interface InstructionEvent {
  /** A line of the plan's `describe()`. */
  readonly instruction: Instruction;
  readonly milliseconds: number;
  /** Its arithmetic, where the target counts it. */
  readonly flops?: number;
  /** Only valid during the call. */
  value(): Argument;
}

export interface RunContext {
  readonly pacer: Pacer;
  /** Supplies a result's memory, for a caller that would otherwise copy it there. */
  readonly allocate?: (shape: Shape) => Argument;
  /** Work for the main thread, which a plan starts if other threads can carry on without it. */
  readonly meanwhile?: () => void;
  /** If present, a plan runs its instructions one at a time, and reports each. */
  readonly observe?: (event: InstructionEvent) => void;
}

export interface Plan {
  /** Inputs are standard. Results are standard, and stay valid after later runs. */
  run(inputs: readonly Argument[], context: RunContext): Promise<Argument[]>;
  /** The module as the target will run it, for printing. It is the same one each time. */
  describe(): Module;
  /** Frees what only `describe` and `observe` need. Neither is used afterwards. */
  dropDetails?(): void;
  dispose(): void;
}

/** A target at work for one program. It holds what the program's plans share, such as weights. */
export interface Backend {
  readonly passes: readonly Pass[];
  /** Names the kind of processor or adapter, for tuning results to be filed under. */
  readonly device?: string;
  compile(module: Module, pacer: Pacer): Promise<Plan>;
  dispose(): void;
}

export interface Target {
  readonly name: string;
  open(options: CompileOptions): Promise<Backend>;
}
