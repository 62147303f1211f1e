/** Made-up inputs for a model about which nothing is known. */
import { Argument } from "../ir/argument.ts";
import { TYPES } from "../ir/dtype.ts";
import type { Shape } from "../ir/shape.ts";

/**
 * Floats lie in [-1, 1), and bytes take any value. Wider integers are usually indices or masks, so
 * they are 0 or 1. With `timid`, floats are positive and those integers are 0.
 */
export function sampleArgument(shape: Shape, seed: number, timid = false): Argument {
  const { subShapes } = shape;
  if (subShapes) {
    return Argument.tuple(subShapes.map((it, i) => sampleArgument(it, seed + i, timid)));
  }
  const { kind, bytes } = TYPES[shape.type];
  let state = seed;
  return Argument.generate(shape, () => {
    state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
    const uniform = state / 2 ** 32;
    if (kind === "float") return timid ? 1 - uniform : 2 * uniform - 1;
    if (kind !== "bool" && bytes === 1) return Math.floor(256 * uniform);
    return timid ? 0 : Math.round(uniform);
  });
}
