/** Working in float32 on values that are stored in a narrower float. */
import { TYPES } from "../../ir/dtype.ts";
import type { Instruction } from "../../ir/instruction.ts";
import type { Builder } from "../../ops/builder.ts";

/** In float32, if its type is a narrower float. */
export function widened(b: Builder, x: Instruction): Instruction {
  return TYPES[x.type].codec ? b.convert(x, "float_type") : x;
}

/** Builds a formula of several steps so that narrow floats are rounded once, at its end. */
export function inFullPrecision(
  b: Builder,
  inputs: readonly Instruction[],
  formula: (...inputs: Instruction[]) => Instruction,
): Instruction {
  return b.convert(formula(...inputs.map((input) => widened(b, input))), inputs[0].type);
}
