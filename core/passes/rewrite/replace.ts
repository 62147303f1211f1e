import type { Instruction } from "../../ir/instruction.ts";
import type { Module } from "../../ir/module.ts";
import { fail } from "../../util/errors.ts";
import type { PassContext } from "../pass.ts";

/** Puts `replacement` in the place of `old` for the rule `name`, and drops what that leaves dead. */
export function replace(
  name: string,
  old: Instruction,
  replacement: Instruction,
  { onRewrite }: PassContext,
): void {
  if (!replacement.shape.sameValues(old.shape)) {
    fail(`rule ${name} replaced ${old.name} of ${old.shape} by ${replacement.shape}`);
  }
  const module = old.module as Module;
  module.replaceUses(old, replacement);
  module.removeIfUnused(old);
  onRewrite?.(name, old, replacement);
}
