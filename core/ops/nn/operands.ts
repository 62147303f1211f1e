/** Checks on the operands of the operators in this folder. */
import type { Lens, Shape } from "../../ir/shape.ts";
import { fail } from "../../util/errors.ts";
import { braces, sameList } from "../../util/lists.ts";

export function checkLens(name: string, { lens }: { readonly lens: Lens }, expected: Lens): void {
  if (!sameList(lens, expected)) fail(`${name} must be ${braces(expected)}, not ${braces(lens)}`);
}

export function checkRank(name: string, { lens }: { readonly lens: Lens }, rank: number): void {
  if (lens.length !== rank) fail(`${name} must have ${rank} axes, but is ${braces(lens)}`);
}

/** A whole number from data, between 0 and `highest` inclusive. */
export function checkedUpTo(name: string, value: number, highest: number): number {
  if (Number.isInteger(value) && value >= 0 && value <= highest) return value;
  return fail(`${name} ${value} is out of range: expected 0 to ${highest}`);
}

/** An optional input that is left out comes from `undefined`, and holds nothing. */
export function isGiven(shape: Shape | undefined): boolean {
  return shape !== undefined && !shape.subShapes && shape.elements > 0;
}
