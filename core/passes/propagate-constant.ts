import type { Instruction } from "../ir/instruction.ts";
import type { Literal } from "../ir/literal.ts";
import { foldOperation, isFoldable } from "../ops/fold.ts";
import * as ops from "../ops/index.ts";
import { sum } from "../util/lists.ts";
import * as m from "./rewrite/pattern.ts";
import { rule, rulePass } from "./rewrite/rule.ts";

/** A constant of more elements than this is made only from inputs of about its size. */
const LARGE = 1 << 16;
const MOST_GROWTH = 4;

function hasConstantInputs({ inputs }: Instruction): boolean {
  for (const input of inputs) if (!input.literal) return false;
  return inputs.length > 0;
}

function distinctElements({ shape }: Literal): number {
  return shape.unbroadcast().elements;
}

/** Which rows are read often follows the input's length, and folding would load the table for each. */
function readsPartOfTable(ins: Instruction): boolean {
  const { ndim, elements } = ins.inputs[0].shape;
  const readsRows = ndim === 2 && ins.as(ops.gather)?.attrs.axis === 0;
  return readsRows && elements > LARGE && ins.shape.elements < elements;
}

/** f(constants) => constant. A broadcast stays a view, and a result is computed only when needed. */
export const foldConstant = rule(
  "fold-constant",
  m.such(hasConstantInputs).as("ins"),
  ({ ins }, b) => {
    if (!isFoldable(ins.op, ins.shape) || readsPartOfTable(ins)) return;
    const inputs = ins.inputs.map((input) => input.literal as Literal);
    const folded = foldOperation(ins.normalized, ins.shape, inputs, ins.modules);
    const size = distinctElements(folded);
    if (size > LARGE && size > MOST_GROWTH * sum(inputs.map(distinctElements))) return;
    return b.literal(folded);
  },
);

export const propagateConstant = rulePass("propagate_constant", [foldConstant]);
