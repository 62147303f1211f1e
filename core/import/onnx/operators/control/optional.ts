/**
 * Inside a program an optional is simply its value, since ONNX lets a plain value stand wherever an
 * optional may. An empty one is a tuple that holds an empty tuple, which no sequence can be.
 * A program's optional inputs and outputs are tuples of one element or none.
 */
import type { Instruction } from "../../../../ir/instruction.ts";
import type { Builder } from "../../../../ops/builder.ts";
import { fail } from "../../../../util/errors.ts";
import type { OperatorTable } from "../../../node.ts";

function none(b: Builder): Instruction {
  return b.tuple([b.tuple([])]);
}

function isPresent(value: Instruction | undefined): boolean {
  return value !== undefined && value.shape.subShapes?.[0]?.subShapes === undefined;
}

export const optionalOperators: OperatorTable = {
  Optional: (node, b) => node.optionalInput(0) ?? none(b),
  OptionalHasElement: (node, b) => b.scalar("bool_type", Number(isPresent(node.optionalInput(0)))),
  OptionalGetElement: (node) =>
    isPresent(node.input(0)) ? node.input(0) : fail("the optional is empty"),

  "#Unwrap"(node, b) {
    const input = node.input(0);
    if (!input.shape.subShapes) return input;
    const [value = none(b), ...others] = b.elements(input);
    return others.length === 0 ? value : fail("an optional is a tuple of one element or none");
  },
  "#Wrap": (node, b) => b.tuple(node.inputs.filter(isPresent)),
};
