import { computeInstruction } from "../../ir/evaluate.ts";
import type { Instruction } from "../../ir/instruction.ts";
import type { Module } from "../../ir/module.ts";
import { detailsOf } from "../describe.ts";
import { isElementwise } from "../lowering/epilogue.ts";
import { type Lowered, Lowering, type ProducerRule } from "../lowering/lowering.ts";
import type { Schedule } from "../lowering/schedule.ts";
import type { Tensor } from "../lowering/tensor.ts";
import type { CompileOptions } from "../target.ts";
import type { Kernel } from "./kernel.ts";
import type { Machine } from "./machine.ts";
import { pairSolitarySteps } from "./pairing.ts";
import { PRODUCER_RULES, RULES } from "./rules/index.ts";
import { emitCopy } from "./rules/rows/copy.ts";
import { lowerElementwise } from "./rules/rows/elementwise.ts";

export class CpuLowering extends Lowering<Kernel> {
  constructor(
    readonly machine: Machine,
    readonly options: CompileOptions,
  ) {
    super();
  }

  override lower(module: Module): Schedule<Kernel> {
    const schedule = super.lower(module);
    if (this.machine.threads === 1) return schedule;
    return { ...schedule, steps: pairSolitarySteps(schedule.steps) };
  }

  copy(from: Tensor, to: Tensor): void {
    emitCopy(this, from, to);
  }

  protected producerRule(ins: Instruction): ProducerRule<CpuLowering> | undefined {
    return PRODUCER_RULES.get(ins.name);
  }

  protected lowerInstruction(ins: Instruction): Lowered {
    const rule = RULES.get(ins.name) ?? (isElementwise(ins) ? lowerElementwise : undefined);
    return rule?.(ins, this) ?? this.onHost(ins);
  }

  /** What has no kernel runs by its reference meaning, and prints as `ref::`. */
  private onHost(ins: Instruction): Lowered {
    const { subShapes } = ins.shape;
    const outputs = (subShapes ?? [ins.shape]).map((shape) => this.temporary(shape.asStandard()));
    this.emit({
      name: `ref::${ins.name}`,
      details: () => detailsOf(ins.normalized),
      modules: ins.modules,
      inputs: this.inputsOf(ins),
      outputs,
      kernel: { compute: (args) => computeInstruction(ins, args) },
    });
    return subShapes ? outputs : outputs[0];
  }
}
