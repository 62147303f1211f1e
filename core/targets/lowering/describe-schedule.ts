import type { Instruction } from "../../ir/instruction.ts";
import { Module } from "../../ir/module.ts";
import { Shape } from "../../ir/shape.ts";
import { memo } from "../../util/lists.ts";
import { addDescription } from "../describe.ts";
import type { Schedule } from "./schedule.ts";
import type { Buffer, Tensor } from "./tensor.ts";

export interface Description {
  readonly module: Module;
  /** The line of each step. */
  readonly steps: readonly Instruction[];
}

/** A schedule as a module to print: a line for each launch, and `view` lines, which cost nothing. */
export function describeSchedule<K>(schedule: Schedule<K>): Description {
  const module = new Module(schedule.name);
  const writers = new Map<Buffer, { ins: Instruction; tensor: Tensor }[]>();
  const wrote = (ins: Instruction, tensor: Tensor): unknown =>
    memo(writers, tensor.buffer, () => []).push({ ins, tensor });

  function read(tensor: Tensor): Instruction {
    const { shape, buffer, offset, literal } = tensor;
    if (literal) return module.addLiteral(literal);
    if (buffer.constant) return addDescription(module, "packed_literal", {}, [], shape);
    const sources = writers.get(buffer) ?? [];
    const exact = sources.findLast((source) => source.tensor.sameElements(tensor));
    if (exact?.ins.shape.sameValues(shape)) return exact.ins;
    const inputs = (exact ? [exact] : sources).map((source) => source.ins);
    return addDescription(module, "view", { offset }, inputs, shape);
  }

  schedule.parameters.forEach((tensor, i) => {
    wrote(module.addParameter(schedule.parameterNames[i], tensor.shape), tensor);
  });
  const steps = schedule.steps.map(({ name, details, inputs, outputs, modules }) => {
    const shapes = outputs.map((output) => output.shape);
    const shape = shapes.length === 1 ? shapes[0] : Shape.tuple(shapes);
    const ins = addDescription(module, name, details?.() ?? {}, inputs.map(read), shape, modules);
    for (const output of outputs) wrote(ins, output);
    return ins;
  });
  module.addReturn(schedule.results.map(read));
  return { module, steps };
}
