/** What a model may ask of the reader. docs/limits.md lists these. */
import type { Lens } from "../../ir/shape.ts";
import { fail } from "../../util/errors.ts";
import { braces } from "../../util/lists.ts";

const MAX_RANK = 32;

/** Subgraphs and function calls, counted together. */
export const MAX_NESTING = 64;

/** Functions that each call the next twice would otherwise turn a few kilobytes into billions. */
export const MAX_INLINED_NODES = 200_000;

export function checkRank(rank: number): void {
  if (rank > MAX_RANK) fail(`it has ${rank} axes, and the limit is ${MAX_RANK}`);
}

export function checkLens(lens: Lens): Lens {
  checkRank(lens.length);
  const valid = lens.every((len) => Number.isSafeInteger(len) && len >= 0);
  return valid ? lens : fail(`${braces(lens)} is not a valid shape`);
}
