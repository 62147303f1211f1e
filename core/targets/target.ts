/** What a target provides. It only ever sees static modules with no control flow. */
import type { Argument } from "../ir/argument.ts";
import type { Module } from "../ir/module.ts";
import type { Shape } from "../ir/shape.ts";
import type { Pass } from "../passes/pass.ts";
import type { Pacer } from "../util/pacer.ts";

export interface CompileOptions {
  /** On `gpu`, whether runs take and return host memory. */
  readonly offloadCopy: boolean;
  readonly fastMath: boolean;
  readonly exhaustiveTune: boolean;
}

export interface RunContext {
  readonly pacer: Pacer;
  /** Supplies a result's memory, for a caller that would otherwise copy it there. */
  readonly allocate?: (shape: Shape) => Argument;
}

export interface Plan {
  /** Inputs are standard. Results are standard, and stay valid after later runs. */
  run(inputs: readonly Argument[], context: RunContext): Promise<Argument[]>;
  /** The module as the target will run it, for printing. */
  describe(): Module;
  dispose(): void;
}

/** A target at work for one program. It holds what the program's plans share, such as weights. */
export interface Backend {
  readonly passes: readonly Pass[];
  compile(module: Module, pacer: Pacer): Promise<Plan>;
  dispose(): void;
}

export interface Target {
  readonly name: string;
  open(options: CompileOptions): Promise<Backend>;
}
