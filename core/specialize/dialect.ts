/** How importers tell the specialiser what their deferred instructions mean. */
import type { Argument } from "../ir/argument.ts";
import type { Instruction } from "../ir/instruction.ts";
import type { Module } from "../ir/module.ts";
import type { AttrsOf } from "../ir/operation.ts";
import type { Builder } from "../ops/builder.ts";
import type { deferred } from "../ops/index.ts";
import { fail } from "../util/errors.ts";

export type DeferredAttrs = AttrsOf<typeof deferred>;

/** What an operator may ask of the specialiser while it expands. */
export interface Expansion {
  readonly builder: Builder;
  /**
   * The value of `ins`. If only a run can tell, this does not return: the program is cut here, and
   * the operator is expanded again once the value is known. Each distinct value costs a plan, so ask
   * only for what decides shapes.
   */
  constant(ins: Instruction): Argument;
  /** Copies a module's instructions in, with `args` for its parameters, and gives its results. */
  inline(module: Module, args: readonly Instruction[]): Instruction[];
  /** Applies another of the model's operators, which stays deferred if it cannot expand yet. */
  defer(
    attrs: DeferredAttrs,
    inputs: readonly Instruction[],
    modules?: readonly Module[],
  ): Instruction;
}

/** Gives an instruction for each output. Inputs have static shapes; outputs need not. */
export type Expander = (
  attrs: DeferredAttrs,
  inputs: readonly Instruction[],
  modules: readonly Module[],
  expansion: Expansion,
) => readonly (Instruction | undefined)[];

const dialects = new Map<string, Expander>();

export function registerDialect(name: string, expander: Expander): void {
  dialects.set(name, expander);
}

export function expanderOf(dialect: string): Expander {
  return dialects.get(dialect) ?? fail(`no importer knows the dialect "${dialect}"`);
}
