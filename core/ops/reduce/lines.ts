/** A tensor as the lines that run along one of its axes. */
import { splitAt } from "../../ir/indexing.ts";
import type { Lens } from "../../ir/shape.ts";

/** The row-major position of the `i`th element of one line of a tensor. Lines run along `axis`. */
export function linePositions(lens: Lens, axis: number): (line: number, i: number) => number {
  const [, length, inner] = splitAt(lens, axis);
  return (line, i) => (Math.floor(line / inner) * length + i) * inner + (line % inner);
}

export function lineCount(lens: Lens, axis: number): number {
  const [outer, , inner] = splitAt(lens, axis);
  return outer * inner;
}
