/** Reductions composed of the plain ones. Axes are not negative; reduced axes stay, with length 1. */
import { isFloat } from "../../ir/dtype.ts";
import type { Instruction } from "../../ir/instruction.ts";
import type { Operator } from "../../ir/operation.ts";
import type { Lens } from "../../ir/shape.ts";
import type { Builder } from "../../ops/builder.ts";
import * as ops from "../../ops/index.ts";
import { isLess } from "./compare.ts";
import { inFullPrecision } from "./precision.ts";

export type Reducer = (b: Builder, x: Instruction, axes: Lens) => Instruction;

export function reducer(operator: Operator<ops.ReduceAttrs>): Reducer {
  return (b, x, axes) => (axes.length === 0 ? x : b.apply(operator({ axes }), x));
}

export const sumOver = reducer(ops.reduceSum);
export const meanOver = reducer(ops.reduceMean);
export const maxOver = reducer(ops.reduceMax);

export function dropAxes(b: Builder, x: Instruction, axes: Lens): Instruction {
  return axes.length === 0 ? x : b.apply(ops.squeeze({ axes }), x);
}

export const sumOfSquares: Reducer = (b, x, axes) =>
  inFullPrecision(b, [x], (wide) => sumOver(b, b.mul(wide, wide), axes));

export const normL1: Reducer = (b, x, axes) => sumOver(b, b.map(ops.abs(), x), axes);

/** For formulas whose steps would be cut short in integers or in narrow floats. */
function inReals(formula: Reducer): Reducer {
  return (b, x, axes) =>
    isFloat(x.type)
      ? inFullPrecision(b, [x], (wide) => formula(b, wide, axes))
      : b.convert(formula(b, b.convert(x, "double_type"), axes), x.type);
}

export const normL2 = inReals((b, x, axes) => b.map(ops.sqrt(), sumOfSquares(b, x, axes)));

export const logSum = inReals((b, x, axes) => b.map(ops.log(), sumOver(b, x, axes)));

export const logSumExp = inReals((b, x, axes) => {
  const peak = maxOver(b, x, axes);
  // An infinite peak, taken from itself, would give NaN.
  const shift = b.map(ops.where(), isLess(b, b.map(ops.abs(), peak), Infinity), peak, 0);
  return b.add(logSum(b, b.map(ops.exp(), b.sub(x, shift)), axes), shift);
});
