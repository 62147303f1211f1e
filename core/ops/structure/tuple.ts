/** Tuples carry an operator's several results, and ONNX's sequences and optionals. */
import { Argument } from "../../ir/argument.ts";
import { defineOperator } from "../../ir/operation.ts";
import { Shape } from "../../ir/shape.ts";
import { fail } from "../../util/errors.ts";
import { int } from "../attributes.ts";

export const makeTuple = defineOperator("make_tuple", {
  attrs: {},
  arity: [0, Infinity],
  takesDynamic: true,
  shape: (_, inputs) => Shape.tuple(inputs),
  compute: (_, args) => Argument.tuple(args),
});

function elementOf<T>(elements: readonly T[] | undefined, index: number): T {
  if (!elements) return fail("the input is not a tuple");
  return elements[index] ?? fail(`a tuple of ${elements.length} has no element ${index}`);
}

export const getTupleElem = defineOperator("get_tuple_elem", {
  attrs: { index: int(0) },
  arity: 1,
  takesDynamic: true,
  shape: ({ index }, [x]) => (x === Shape.unknown ? x : elementOf(x.subShapes, index)),
  compute: ({ index }, [x]) => elementOf(x.subArguments, index),
});
