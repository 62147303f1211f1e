/** Reading what ONNX's operators have in common: axes, lists and scalars. */

import type { DType } from "../../../ir/dtype.ts";
import type { Instruction } from "../../../ir/instruction.ts";
import type { Lens } from "../../../ir/shape.ts";
import type { Builder } from "../../../ops/builder.ts";
import { checkOneElement } from "../../../ops/movement/define.ts";
import { fail } from "../../../util/errors.ts";
import { repeat } from "../../../util/lists.ts";
import type { ModelNode } from "../../node.ts";
import { checkedAxis } from "../../shared/axes.ts";
import { elementTypeOf } from "../types.ts";

/** The attribute `axis`, as an axis of the first input. */
export function axisOf(node: ModelNode, fallback?: number): number {
  return checkedAxis(node.number("axis", fallback), node.input(0).ndim);
}

/** A list that older opsets give as an attribute, and newer ones as an input. */
export function listOf(node: ModelNode, name: string, index: number): Lens | undefined {
  return node.has(name) ? node.numbers(name) : node.optionalList(index);
}

export function requiredList(node: ModelNode, name: string, index: number): Lens {
  return listOf(node, name, index) ?? fail(`${name} is missing`);
}

/** An attribute with `count` values, which are all `fill` if it is left out. */
export function sizedList(node: ModelNode, name: string, count: number, fill?: number): Lens {
  const values = node.numbers(name, fill === undefined ? undefined : []);
  if (values.length === count) return values;
  if (values.length === 0 && fill !== undefined) return repeat(fill, count);
  return fail(`${name} has ${values.length} values, but needs ${count}`);
}

/** An input of one element, at rank 0. Exporters often give such inputs an axis. */
export function scalarInput(node: ModelNode, b: Builder, index: number): Instruction | undefined {
  const input = node.optionalInput(index);
  if (input) checkOneElement(input.shape, `input ${index}`);
  return input && b.reshape(input, []);
}

export function typeAttribute(node: ModelNode, name: string, fallback: DType): DType {
  return node.has(name) ? elementTypeOf(node.number(name)) : fallback;
}
