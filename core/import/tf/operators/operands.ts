/** Reading the inputs that decide shapes. */
import type { Lens } from "../../../ir/shape.ts";
import { checkedLens } from "../../../ops/movement/define.ts";
import { fail } from "../../../util/errors.ts";
import { braces } from "../../../util/lists.ts";
import type { ModelNode } from "../../node.ts";
import { checkedAxis } from "../../shared/axes.ts";
import { checkRankLimit } from "../../shared/reader/limits.ts";

/** An input's integers, of which there must be `count` if that is given. */
export function listInput(node: ModelNode, index: number, count?: number): Lens {
  const { shape } = node.input(index);
  if (count !== undefined && shape.elements !== count) {
    fail(`input ${index} is ${braces(shape.lens)}, but needs ${count} values`);
  }
  const values = node.constantList(index);
  return values.every(Number.isInteger) ? values : fail(`input ${index} must hold integers`);
}

export function lensInput(node: ModelNode, index: number, count?: number): Lens {
  checkRankLimit(node.input(index).shape.elements);
  return checkedLens(listInput(node, index, count));
}

export function axisInput(node: ModelNode, index: number, rank: number): number {
  return checkedAxis(node.constantNumber(index), rank);
}

/** From a pair for each axis, to all the first members and all the second. */
export function unzip(pairs: Lens): [Lens, Lens] {
  return [pairs.filter((_, i) => i % 2 === 0), pairs.filter((_, i) => i % 2 === 1)];
}
