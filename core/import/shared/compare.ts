/** Comparisons that give bool, where the internal operators give their inputs' type. */
import { isFloat } from "../../ir/dtype.ts";
import type { Instruction } from "../../ir/instruction.ts";
import type { Builder, Value } from "../../ops/builder.ts";
import * as ops from "../../ops/index.ts";

export function isEqual(b: Builder, x: Value, y: Value): Instruction {
  return b.convert(b.map(ops.equal(), x, y), "bool_type");
}

export function isLess(b: Builder, x: Value, y: Value): Instruction {
  return b.convert(b.map(ops.less(), x, y), "bool_type");
}

export function isGreater(b: Builder, x: Value, y: Value): Instruction {
  return b.convert(b.map(ops.greater(), x, y), "bool_type");
}

export function isAtMost(b: Builder, x: Instruction, y: Value): Instruction {
  if (!isFloat(x.type)) return b.map(ops.not(), isGreater(b, x, y));
  // NaN is neither greater than a value nor at most that value.
  return b.map(ops.logicalOr(), isLess(b, x, y), isEqual(b, x, y));
}
