/** The oracle: each instruction's reference meaning, one after another, with nothing optimised. */
import type { Argument } from "../../ir/argument.ts";
import { returnOp } from "../../ir/builtins.ts";
import { computeInstruction } from "../../ir/evaluate.ts";
import type { Instruction } from "../../ir/instruction.ts";
import { Module } from "../../ir/module.ts";
import { addDescription, detailsOf } from "../describe.ts";
import type { Plan, RunContext, Target } from "../target.ts";

class ReferencePlan implements Plan {
  constructor(private readonly module: Module) {}

  async run(inputs: readonly Argument[], { pacer }: RunContext): Promise<Argument[]> {
    const values = new Map(this.module.parameters.map((parameter, i) => [parameter, inputs[i]]));
    const usesLeft = new Map<Instruction, number>();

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
      values.set(ins, computeInstruction(ins, ins.inputs.map(use)));
      if (pacer.due) await pacer.pause();
    }
    return this.module.results.map((result) => use(result).copy());
  }

  describe(): Module {
    const shown = new Module(this.module.name);
    const names = this.module.parameterNames;
    const copies = new Map(
      this.module.parameters.map((it, i) => [it, shown.addParameter(names[i], it.shape)]),
    );
    for (const ins of this.module) {
      const inputs = ins.inputs.map((input) => copies.get(input) as Instruction);
      if (ins.is(returnOp)) shown.addReturn(inputs);
      else if (ins.literal) copies.set(ins, shown.addLiteral(ins.literal));
      else if (!copies.has(ins)) {
        const [name, details] = [`ref::${ins.name}`, detailsOf(ins.normalized)];
        copies.set(ins, addDescription(shown, name, details, inputs, ins.shape, ins.modules));
      }
    }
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
