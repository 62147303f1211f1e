/** Random tensors. With no seed they differ on every run; with one, they never do. */
import type { DType } from "../../ir/dtype.ts";
import type { Instruction } from "../../ir/instruction.ts";
import type { Lens } from "../../ir/shape.ts";
import type { Builder } from "../../ops/builder.ts";
import * as ops from "../../ops/index.ts";
import { split } from "./layout.ts";

/** Between 0 and 1, and never either. */
export function uniform(b: Builder, type: DType, lens: Lens, seed?: number): Instruction {
  const source = seed === undefined ? b.apply(ops.randomSeed()) : b.scalar("double_type", seed);
  return b.apply(ops.randomUniform(), source, b.scalar(type, 0, lens));
}

/** With mean 0 and deviation 1, by the Box-Muller transform. */
export function normal(b: Builder, type: DType, lens: Lens, seed?: number): Instruction {
  const [u, v] = split(b, uniform(b, type, [2, ...lens], seed), 0, [1, 1]);
  const radius = b.map(ops.sqrt(), b.mul(b.map(ops.log(), u), -2));
  return b.reshape(b.mul(radius, b.map(ops.cos(), b.mul(v, 2 * Math.PI))), lens);
}
