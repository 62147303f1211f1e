/** The printed form of the IR, as MIGraphX writes it. */
import { parameterOp, returnOp } from "./builtins.ts";
import type { Instruction } from "./instruction.ts";
import type { Module } from "./module.ts";

const LONGEST_PRINTED_LITERAL = 10;

export type Names = ReadonlyMap<Instruction, string>;

/** A parameter goes by its name, and anything else by its position in its module. */
export function nameInstructions(modules: readonly Module[]): Names {
  const names = new Map<Instruction, string>();
  for (const module of modules) {
    const prefix = module === modules[0] ? "" : `${module.name}:`;
    module.instructions().forEach((ins, position) => {
      names.set(ins, prefix + (ins.as(parameterOp)?.attrs.parameter ?? `@${position}`));
    });
  }
  return names;
}

export function printInstruction(ins: Instruction, names: Names): string {
  let line = `${names.get(ins)} = ${ins.op}`;
  if (ins.literal) {
    const short = ins.shape.elements <= LONGEST_PRINTED_LITERAL;
    line += short ? `{${ins.literal.argument()}}` : "{ ... }";
  }
  if (ins.inputs.length > 0) line += `(${ins.inputs.map((input) => names.get(input) ?? "?")})`;
  if (ins.modules.length > 0) line += `, [${ins.modules.map(({ name }) => name).join(", ")}]`;
  return ins.is(returnOp) ? line : `${line} -> ${ins.shape}`;
}

export function printModule(module: Module, names = nameInstructions([module])): string {
  const lines = module.instructions().map((ins) => `${printInstruction(ins, names)}\n`);
  return lines.join("");
}

export function printModules(modules: readonly Module[]): string {
  const names = nameInstructions(modules);
  return modules.map((it) => `module: "${it.name}"\n${printModule(it, names)}\n`).join("");
}
