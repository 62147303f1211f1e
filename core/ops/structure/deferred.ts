import { Argument } from "../../ir/argument.ts";
import type { Attribute } from "../../ir/attribute.ts";
import { bytesOf, viewAs } from "../../ir/dtype.ts";
import { Literal } from "../../ir/literal.ts";
import { defineOperator } from "../../ir/operation.ts";
import { Shape } from "../../ir/shape.ts";
import { shapeFromPlain, shapeToPlain } from "../../ir/shape-data.ts";
import { fail } from "../../util/errors.ts";
import { braces } from "../../util/lists.ts";
import { int, ints, list, string } from "../attributes.ts";

/** An attribute of a model's node. A subgraph is the index of one of the instruction's modules. */
export type NodeValue = number | string | readonly number[] | readonly string[] | Literal;
export type NodeAttributes = Readonly<Record<string, NodeValue>>;

function mapValues<T, U>(
  record: Readonly<Record<string, T>>,
  f: (value: T) => U,
): Record<string, U> {
  return Object.fromEntries(Object.entries(record).map(([key, value]) => [key, f(value)]));
}

function valueToPlain(value: NodeValue): unknown {
  if (!(value instanceof Literal)) return value;
  const { shape, data } = value.argument().contiguous();
  return { shape: shapeToPlain(shape), bytes: Array.from(bytesOf(data)) };
}

function valueFromPlain(value: unknown): NodeValue {
  if (typeof value !== "object" || Array.isArray(value) || value instanceof Literal) {
    return value as NodeValue;
  }
  const plain = Object(value) as { shape: unknown; bytes: number[] };
  const shape = shapeFromPlain(plain.shape);
  if (plain.bytes?.length !== shape.bytes) fail("a tensor attribute has the wrong size");
  return Literal.of(new Argument(shape, viewAs(shape.type, Uint8Array.from(plain.bytes))));
}

function printValue(value: NodeValue): string {
  if (value instanceof Literal) return "{ ... }";
  return typeof value === "object" ? braces(value) : String(value);
}

const nodeAttributes: Attribute<NodeAttributes> = {
  default: {},
  parse: (value) => mapValues(Object(value) as Record<string, unknown>, valueFromPlain),
  print: (values) => braces(Object.entries(values).map(([key, it]) => `${key}: ${printValue(it)}`)),
  toPlain: (values) => mapValues(values, valueToPlain),
};

/**
 * A model's operator that has not been expanded, because its inputs' shapes or values are not yet
 * known. Its result is its one output, or a tuple of its outputs.
 */
export const deferred = defineOperator("deferred", {
  attrs: {
    /** The importer that can expand it. */
    dialect: string(),
    op_type: string(),
    version: int(),
    node: string(),
    attributes: nodeAttributes,
    /** The places among the node's inputs that are left out, and so have no instruction. */
    omitted: ints(),
    /** The model's names for its outputs. */
    outputs: list(string()),
  },
  arity: [0, Infinity],
  takesDynamic: true,
  shape: () => Shape.unknown,
});
