import { Argument } from "../../../ir/argument.ts";
import { evaluate } from "../../../ir/evaluate.ts";
import type { Instruction } from "../../../ir/instruction.ts";
import { Shape } from "../../../ir/shape.ts";
import { product } from "../../../util/lists.ts";
import type { Builder } from "../../builder.ts";
import { table } from "./tables.ts";

/** With fewer signals, making and reading the matrix costs more than transforming each. */
const FEWEST_SIGNALS = 32;
/** The work of a product grows with the square of the length. This many floats are 8 MB. */
const LARGEST_MATRIX = 1 << 21;

/** Many short transforms, as in an STFT, are one product with the transform of the identity. */
export function decomposeDft(b: Builder, ins: Instruction): Instruction | undefined {
  const { op, type, inputs } = ins;
  const [x] = inputs;
  const signals = product(x.lens.slice(0, -2));
  const [depth, columns] = [x, ins].map((it) => product(it.lens.slice(-2)));
  const fits = depth > 0 && depth * Math.max(depth, columns) <= LARGEST_MATRIX;
  if (type !== "float_type" || signals < FEWEST_SIGNALS || !fits) return undefined;

  const impulses = new Shape(type, [depth, ...x.lens.slice(-2)]);
  const matrix = table(b, type, [depth, columns], [op.key, impulses.key], () => {
    const identity = Argument.generate(impulses, (i) => Number(i % (depth + 1) === 0));
    return evaluate(op, [identity]).numbers();
  });
  return b.reshape(b.matmul(b.reshape(x, [signals, depth]), matrix), ins.lens);
}
