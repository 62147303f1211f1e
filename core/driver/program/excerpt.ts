/** Parts of a program, as programs of their own. */
import { Program } from "../../api/program.ts";
import { parameterOp, returnOp } from "../../ir/builtins.ts";
import type { Instruction } from "../../ir/instruction.ts";
import { Module } from "../../ir/module.ts";
import { memo } from "../../util/lists.ts";

export interface Excerpt {
  readonly module: Module;
  /** The instruction that each new parameter stands for. */
  readonly sources: ReadonlyMap<string, Instruction>;
}

export interface ExcerptOptions {
  /** By default, the last instruction. */
  readonly results?: readonly Instruction[];
  readonly literalsAsParameters?: boolean;
}

/** Whatever `kept` uses from outside becomes a parameter. Its submodules must be closed. */
export function excerpt(
  kept: readonly Instruction[],
  { results = kept.slice(-1), literalsAsParameters = false }: ExcerptOptions = {},
): Excerpt {
  const module = new Module();
  const sources = new Map<string, Instruction>();
  const copies = new Map<Instruction, Instruction>();

  function leaf(ins: Instruction): Instruction {
    if (ins.literal && !literalsAsParameters) return module.addLiteral(ins.literal);
    let name = ins.as(parameterOp)?.attrs.parameter;
    if (name === undefined) {
      name = `${ins.literal ? "literal" : "x"}:${sources.size}`;
      while (ins.module?.getParameter(name)) name += "_";
    }
    sources.set(name, ins);
    return module.addParameter(name, ins.shape.asStandard());
  }

  const copyOf = (ins: Instruction): Instruction =>
    memo(copies, ins, () => Object.assign(leaf(ins), { label: ins.label }));

  // Parameters come first, in the order of a call's arguments.
  for (const ins of kept[0]?.module?.parameters ?? []) if (kept.includes(ins)) copyOf(ins);
  for (const ins of kept.filter(isComputed)) {
    const copy = module.addInstruction(ins.op, ins.inputs.map(copyOf), ins.modules);
    copies.set(ins, Object.assign(copy, { label: ins.label }));
  }
  module.addReturn(results.map(copyOf));
  return { module, sources };
}

export function isComputed(ins: Instruction): boolean {
  return !ins.literal && !ins.is(parameterOp) && !ins.is(returnOp);
}

/** A program with another main module, and the same recorded changes, such as quantization. */
export function withModule(original: Program, module: Module, outputNames?: string[]): Program {
  const program = new Program(module, outputNames);
  program.edits.push(...original.edits);
  return program;
}
