/** Instructions that exist only to be printed: a target's kernels, under its prefix. */
import type { Instruction } from "../ir/instruction.ts";
import type { Module } from "../ir/module.ts";
import { defineOperator, type Operation } from "../ir/operation.ts";
import type { Shape } from "../ir/shape.ts";
import { string } from "../ops/attributes.ts";

export type Details = Readonly<Record<string, string | number>>;

/** An operation's attributes as they print. */
export function detailsOf(op: Operation): Details {
  const attrs = op.attrs as Record<string, unknown>;
  return Object.fromEntries(op.def.attrList.map(([key, it]) => [key, it.print(attrs[key])]));
}

export function addDescription(
  module: Module,
  name: string,
  details: Details,
  inputs: readonly Instruction[],
  shape: Shape,
  modules: readonly Module[] = [],
): Instruction {
  const attrs = Object.entries(details).map(([key, value]) => [key, string(String(value))]);
  const operator = defineOperator<Record<string, string>>(name, {
    attrs: Object.fromEntries(attrs),
    arity: inputs.length,
    shape: () => shape,
  });
  return module.addInstruction(operator(), inputs, modules);
}
