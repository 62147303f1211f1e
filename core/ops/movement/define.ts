/** How views and reshapes are declared, and checks on inputs that hold lengths. */
import type { Argument } from "../../ir/argument.ts";
import type { Attributes } from "../../ir/attribute.ts";
import { defineOperator, type Operator, type View } from "../../ir/operation.ts";
import type { Lens, Shape } from "../../ir/shape.ts";
import { areSizes } from "../../ir/shape-data.ts";
import { fail } from "../../util/errors.ts";
import { braces, product } from "../../util/lists.ts";

/** An operator whose result is another look at its input's memory. */
export function viewOperator<A extends object>(
  name: string,
  attrs: Attributes<A>,
  look: (attrs: A, input: Shape) => Shape,
): Operator<A> {
  return defineOperator<A>(name, {
    attrs,
    arity: 1,
    shape: (given, [input]) => look(given, input),
    view: (given, input) => ({ shape: look(given, input), offset: 0 }),
    compute: (given, [x]) => x.view(look(given, x.shape)),
  });
}

/** An operator that keeps the elements in order under new lengths: a view where strides allow. */
export function reshapeOperator<A extends object>(
  name: string,
  attrs: Attributes<A>,
  newLens: (attrs: A, lens: Lens) => Lens,
): Operator<A> {
  return defineOperator<A>(name, {
    attrs,
    arity: 1,
    shape: (given, [input]) => reshaped(input, newLens(given, input.lens)),
    view: (given, input) => reshapeView(input, newLens(given, input.lens)),
    compute: (_, [x], { shape }) => x.reshape(shape.lens),
  });
}

export function reshaped(input: Shape, lens: Lens): Shape {
  if (product(lens) === input.elements) return input.withLens(lens);
  return fail(`Wrong number of elements: cannot make ${braces(input.lens)} into ${braces(lens)}`);
}

export function reshapeView(input: Shape, lens: Lens): View | undefined {
  const shape = input.reshapedView(lens);
  return shape && { shape, offset: 0 };
}

/** The length of an input that must be a list. */
export function listLength(input: Shape): number {
  return input.ndim === 1 ? input.lens[0] : fail(`expected a list, but got ${braces(input.lens)}`);
}

export function checkedLens(lens: Lens): Lens {
  return areSizes(lens) ? lens : fail(`${braces(lens)} is not a valid shape`);
}

/** The lengths that an argument holds. */
export function lensFrom(dims: Argument): Lens {
  return checkedLens(Array.from(dims.numbers()));
}

export function checkOneElement(input: Shape, what: string): void {
  if (input.elements !== 1) {
    fail(`${what} must hold one value, but its shape is ${braces(input.lens)}`);
  }
}
