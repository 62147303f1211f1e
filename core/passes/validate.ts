/** Checks what every pass may assume of a module. */
import { infer } from "../ir/infer.ts";
import type { Instruction } from "../ir/instruction.ts";
import { type Module, shapesOf } from "../ir/module.ts";
import { fail } from "../util/errors.ts";

export function validateModule(module: Module): void {
  const usesLeft = new Map<Instruction, number>();
  for (const ins of module) {
    for (const input of ins.inputs) {
      const left =
        usesLeft.get(input) ?? fail(`${ins.name} uses ${input.name} before it is defined`);
      usesLeft.set(input, left - 1);
    }
    const users = ins.outputs.filter((user) => (user.module ?? module) === module);
    usesLeft.set(ins, users.length);
    if (ins.inputs.length > 0 && !ins.shape.dynamic) checkShape(ins);
  }
  for (const [ins, left] of usesLeft) {
    if (left !== 0) fail(`the users of ${ins.name} are not those that it lists`);
  }
}

function checkShape(ins: Instruction): void {
  const { shape } = infer(ins.op, shapesOf(ins.inputs), ins.modules);
  if (!shape.equals(ins.shape)) fail(`${ins.name} claims ${ins.shape}, but gives ${shape}`);
}
