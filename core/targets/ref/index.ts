/** The oracle: each instruction's reference meaning, one after another, with nothing optimised. */
import type { Argument } from "../../ir/argument.ts";
import { returnOp } from "../../ir/builtins.ts";
import { computeInstruction } from "../../ir/evaluate.ts";
import type { Instruction } from "../../ir/instruction.ts";
import { Module } from "../../ir/module.ts";
import { addDescription, detailsOf } from "../describe.ts";
import type { Plan, RunContext, Target } from "../target.ts";

class ReferencePlan implements Plan {
  private shown: Module | undefined;
  private readonly lines = new Map<Instruction, Instruction>();

  constructor(private readonly module: Module) {}

  async run(inputs: readonly Argument[], { pacer, observe }: RunContext): Promise<Argument[]> {
    const values = new Map(this.module.parameters.map((parameter, i) => [parameter, inputs[i]]));
    const usesLeft = new Map<Instruction, number>();
    if (observe) this.describe();

    /** Literals load on use, and other values are let go after their last, to bound the memory. */
    function use(ins: Instruction): Argument {
      const value = ins.literal?.argument() ?? (values.get(ins) as Argument);
      const left = (usesLeft.get(ins) ?? ins.outputs.length) - 1;
      usesLeft.set(ins, left);
      if (left === 0) values.delete(ins);
      return value;
    }

    for (let ins = this.module.first; ins && !ins.is(returnOp); ins = ins.next) {
      if (ins.literal || values.has(ins)) continue;
      const start = performance.now();
      const value = computeInstruction(ins, ins.inputs.map(use));
      values.set(ins, value);
      const instruction = this.lines.get(ins) as Instruction;
      observe?.({ instruction, milliseconds: performance.now() - start, value: () => value });
      if (pacer.due) await pacer.pause();
    }
    return this.module.results.map((result) => use(result).copy());
  }

  describe(): Module {
    if (this.shown) return this.shown;
    const { lines, module } = this;
    const shown = new Module(module.name);
    const names = module.parameterNames;
    module.parameters.forEach((parameter, i) => {
      lines.set(parameter, shown.addParameter(names[i], parameter.shape));
    });
    for (const ins of module) {
      const inputs = ins.inputs.map((input) => lines.get(input) as Instruction);
      if (ins.is(returnOp)) shown.addReturn(inputs);
      else if (ins.literal) lines.set(ins, shown.addLiteral(ins.literal));
      else if (!lines.has(ins)) {
        const [name, details] = [`ref::${ins.name}`, detailsOf(ins.normalized)];
        const line = addDescription(shown, name, details, inputs, ins.shape, ins.modules);
        line.label = ins.label;
        lines.set(ins, line);
      }
    }
    this.shown = shown;
    return shown;
  }

  dispose(): void {}
}

export const refTarget: Target = {
  name: "ref",
  open: async () => ({
    passes: [],
    compile: async (module) => new ReferencePlan(module),
    dispose() {},
  }),
};
