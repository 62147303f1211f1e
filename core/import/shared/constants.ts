/** Constants whose size follows an activation's. They are worked out only when they are read. */
import { Argument } from "../../ir/argument.ts";
import type { DType, Scalar } from "../../ir/dtype.ts";
import type { Instruction } from "../../ir/instruction.ts";
import { Literal } from "../../ir/literal.ts";
import { Shape } from "../../ir/shape.ts";
import type { Builder } from "../../ops/builder.ts";
import { progression } from "../../ops/movement/progression.ts";
import { repeat } from "../../util/lists.ts";

/** `count` values: `start`, `start + delta` and so on. */
export function sequence(
  b: Builder,
  type: DType,
  count: number,
  start: Scalar = 0,
  delta: Scalar = 1,
): Instruction {
  const shape = new Shape(type, [count]);
  const recipe = `sequence:${shape.key}:${start}:${delta}`;
  const compute = (): Argument => Argument.generate(shape, progression(type, start, delta));
  return b.literal(Literal.derived(shape, recipe, [], compute));
}

/** The indices below `count`, on an axis that `trailing` axes of length 1 follow. */
export function iota(b: Builder, type: DType, count: number, trailing = 0): Instruction {
  return b.reshape(sequence(b, type, count), [count, ...repeat(1, trailing)]);
}
