/** Conditions that many shape rules share. */
import type { Shape } from "../ir/shape.ts";
import { fail } from "../util/errors.ts";
import { braces, sameList } from "../util/lists.ts";

export function checkSameLens(inputs: readonly Shape[]): void {
  for (let i = 1; i < inputs.length; i++) {
    if (sameList(inputs[i].lens, inputs[0].lens)) continue;
    fail(`Dimensions do not match: ${inputs.map((input) => braces(input.lens)).join(" and ")}`);
  }
}

export function checkSameType(inputs: readonly Shape[]): void {
  for (let i = 1; i < inputs.length; i++) {
    if (inputs[i].type === inputs[0].type) continue;
    fail(`Types do not match: ${inputs.map((input) => input.type).join(" and ")}`);
  }
}

export function checkMinRank(input: Shape, rank: number): void {
  if (input.ndim < rank) fail(`needs at least ${rank} axes, but got ${braces(input.lens)}`);
}
