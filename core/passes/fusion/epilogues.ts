/** Finds the elementwise work that a target does for free, inside a dot or a convolution. */
import type { Instruction } from "../../ir/instruction.ts";
import type { Module } from "../../ir/module.ts";
import { isElementwise, isReshape, takesEpilogue } from "../values.ts";

/** Whether a `pointwise` is the only user of such a kernel, directly or through reshapes. */
export function isEpilogue(ins: Instruction): boolean {
  return ins.inputs.some((input) => {
    let source = input;
    if (source.onlyUser !== ins) return false;
    while (isReshape(source) && source.inputs[0].outputs.length === 1) [source] = source.inputs;
    return takesEpilogue(source);
  });
}

function carries(ins: Instruction): boolean {
  return isElementwise(ins) || isReshape(ins);
}

/** Before fusion: the instructions from each such kernel to the end of its elementwise group. */
export function findEpilogues(module: Module): Set<Instruction> {
  // The last instruction of the group that takes every use of a value.
  const ends = new Map<Instruction, Instruction>();
  const kernels: Instruction[] = [];
  for (let ins = module.last; ins; ins = ins.previous) {
    if (ins.inputs.length === 0) continue;
    const kernel = takesEpilogue(ins);
    if (!kernel && !carries(ins)) continue;
    const end = ends.get(ins.outputs[0]);
    const enclosed = end !== undefined && ins.outputs.every((user) => ends.get(user) === end);
    if (!kernel) ends.set(ins, enclosed ? end : ins);
    else if (enclosed) kernels.push(ins);
  }
  const found = new Set(kernels);
  for (const ins of found) {
    if (ends.get(ins) !== ins) for (const user of ins.outputs) found.add(user);
  }
  return found;
}
