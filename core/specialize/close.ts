/** Closure conversion: modules that use their parent's values are given them as parameters. */
import type { Instruction } from "../ir/instruction.ts";
import { Module } from "../ir/module.ts";

export interface Closed {
  readonly modules: readonly Module[];
  /** What the parameters added to each module stand for. */
  readonly captures: readonly Instruction[];
}

/** The instructions that `modules`, or any that they call, use from outside. */
export function capturesOf(modules: readonly Module[]): Instruction[] {
  const inside = new Set(modules.flatMap((module) => module.withSubmodules()));
  const used = [...inside].flatMap((module) => module.instructions().flatMap((ins) => ins.inputs));
  return [...new Set(used.filter((input) => !input.module || !inside.has(input.module)))];
}

export function closeModules(modules: readonly Module[]): Closed {
  const outside = capturesOf(modules);
  if (outside.length === 0) return { modules, captures: [] };
  const closed = modules.map((module) => {
    const copies = new Map<Instruction, Instruction>();
    const copy = withParameters(module, copies);
    // A literal is copied in, so that a target can still pack it ahead of the run.
    outside.forEach((ins, i) => {
      const { literal, shape } = ins;
      copies.set(ins, literal ? copy.addLiteral(literal) : copy.addParameter(`#outer${i}`, shape));
    });
    return copyInstructions(module, copy, copies);
  });
  return { modules: closed, captures: outside.filter((ins) => !ins.literal) };
}

function withParameters(module: Module, copies: Map<Instruction, Instruction>): Module {
  const copy = new Module(module.name);
  const names = module.parameterNames;
  module.parameters.forEach((parameter, i) => {
    copies.set(parameter, copy.addParameter(names[i], parameter.shape));
  });
  return copy;
}

function copyInstructions(from: Module, to: Module, copies: Map<Instruction, Instruction>): Module {
  for (const ins of from) {
    if (copies.has(ins)) continue;
    const inputs = ins.inputs.map((input) => copies.get(input) as Instruction);
    const modules = ins.modules.map((it) =>
      ins.op.def.control ? copyInstructions(it, withParameters(it, copies), copies) : it,
    );
    const copy = ins.literal
      ? to.addLiteral(ins.literal)
      : to.addInstruction(ins.op, inputs, modules);
    copy.label = ins.label;
    copies.set(ins, copy);
  }
  return to;
}
