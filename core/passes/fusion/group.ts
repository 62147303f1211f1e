/** A group is the instructions that become one. Only its root's value is used outside it. */
import type { Instruction } from "../../ir/instruction.ts";
import * as ops from "../../ops/index.ts";
import { reductionOf } from "../../ops/structure/body.ts";
import { isScalar } from "../values.ts";

/** Larger kernels spill registers and take long to generate, and save next to nothing more. */
const MOST_OPERATORS = 100;
const MOST_INPUTS = 12;
/** Each reduction is another walk along the row. */
const REDUCTION_COST = 12;

export interface Group {
  /** Each comes after those that it uses, and so the root is last. */
  readonly members: readonly Instruction[];
  /** The values that it reads, scalar constants aside, and how many times it reads each. */
  readonly inputs: ReadonlyMap<Instruction, number>;
}

function costOf(ins: Instruction): number {
  if (!ins.is(ops.pointwise)) return reductionOf(ins) ? REDUCTION_COST : 1;
  const [body] = ins.modules;
  let cost = 0;
  for (let step = body.first; step !== body.last; step = step?.next) {
    if (step?.inputs.length) cost++;
  }
  return cost;
}

/** Grows up from `root`. An instruction joins, if `admits` agrees, once all its users have. */
export function growGroup(root: Instruction, admits: (ins: Instruction) => boolean): Group {
  const members: Instruction[] = [];
  const inputs = new Map<Instruction, number>();
  const ready = [root];
  let cost = 0;

  function fits(ins: Instruction): boolean {
    if (cost + costOf(ins) > MOST_OPERATORS) return false;
    if (inputs.size + ins.inputs.length <= MOST_INPUTS) return true;
    const added = ins.inputs.filter((input) => !inputs.has(input) && !isScalar(input));
    return inputs.size - 1 + added.length <= MOST_INPUTS;
  }

  for (const ins of ready) {
    if (ins !== root && !fits(ins)) continue;
    members.push(ins);
    inputs.delete(ins);
    cost += costOf(ins);
    for (const input of ins.inputs) {
      if (isScalar(input)) continue;
      const uses = (inputs.get(input) ?? 0) + 1;
      inputs.set(input, uses);
      if (uses === input.outputs.length && admits(input)) ready.push(input);
    }
  }
  return { members: members.reverse(), inputs };
}
