import { Argument } from "../../ir/argument.ts";
import { type DType, isFloat } from "../../ir/dtype.ts";
import { defineOperator } from "../../ir/operation.ts";
import { Shape } from "../../ir/shape.ts";
import { fail } from "../../util/errors.ts";
import { braces, product, sameList } from "../../util/lists.ts";
import { checkMinRank, checkSameType } from "../checks.ts";
import { runLoop } from "../reference/loops.ts";

export function dotShape(a: Shape, b: Shape, type: DType): Shape {
  checkMinRank(a, 2);
  const batch = a.lens.slice(0, -2);
  if (a.ndim !== b.ndim || !sameList(batch, b.lens.slice(0, -2))) {
    fail(`the batch axes of ${braces(a.lens)} and ${braces(b.lens)} differ`);
  }
  if (a.lens[a.ndim - 1] !== b.lens[b.ndim - 2]) {
    fail(`the inner dimensions of ${braces(a.lens)} and ${braces(b.lens)} differ`);
  }
  return new Shape(type, a.lens.with(-1, b.lens[b.ndim - 1]));
}

export function multiplyMatrices(a: Argument, b: Argument, shape: Shape): Argument {
  const [m, k] = a.shape.lens.slice(-2);
  const n = shape.lens[shape.ndim - 1];
  // Doubles hold sums of products of narrow integers exactly, but not of wider ones.
  if (isFloat(a.shape.type) || a.shape.typeSize <= 2) {
    const sizes = [product(shape.lens.slice(0, -2)), m, k, n];
    return Argument.from(shape, runLoop("dot", shape.elements, [a.numbers(), b.numbers()], sizes));
  }
  const [left, right] = [a.values(), b.values()];
  return Argument.generate(shape, (position) => {
    const row = Math.floor(position / n);
    const column = Math.floor(row / m) * k * n + (position % n);
    let total = 0n;
    for (let i = 0; i < k; i++) total += BigInt(left[row * k + i]) * BigInt(right[column + i * n]);
    return total;
  });
}

export const dot = defineOperator("dot", {
  attrs: {},
  arity: 2,
  shape(_, inputs) {
    checkSameType(inputs);
    return dotShape(inputs[0], inputs[1], inputs[0].type);
  },
  compute: (_, [a, b], { shape }) => multiplyMatrices(a, b, shape),
});
