/** Constants that depend on shapes alone. They are filled in only when a target asks for them. */
import { Argument } from "../../../ir/argument.ts";
import type { DType } from "../../../ir/dtype.ts";
import type { Instruction } from "../../../ir/instruction.ts";
import { Literal } from "../../../ir/literal.ts";
import { type Lens, Shape } from "../../../ir/shape.ts";
import type { Builder } from "../../builder.ts";

/** `recipe` names the table, and holds everything but its shape that `values` depends on. */
export function table(
  b: Builder,
  type: DType,
  lens: Lens,
  recipe: readonly unknown[],
  values: () => ArrayLike<number>,
): Instruction {
  const shape = new Shape(type, lens);
  const key = JSON.stringify([...recipe, shape.key]);
  return b.literal(Literal.derived(shape, key, [], () => Argument.from(shape, values())));
}

/** The values of `valueAt` at 0, 1, 2 and so on. */
export function tabulate(length: number, valueAt: (i: number) => number): Float64Array {
  return new Float64Array(length).map((_, i) => valueAt(i));
}

/** int32 [windows, taps]: the position that each tap of each window reads. */
export function windowPositions(
  b: Builder,
  [windows, taps]: Lens,
  stride: number,
  dilation = 1,
): Instruction {
  return table(b, "int32_type", [windows, taps], ["windows", stride, dilation], () =>
    tabulate(windows * taps, (i) => Math.floor(i / taps) * stride + (i % taps) * dilation),
  );
}
