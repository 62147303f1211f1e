/** Normalisations as reductions and elementwise work, which the targets fuse. */

import type { Instruction } from "../../ir/instruction.ts";
import type { Lens } from "../../ir/shape.ts";
import type { Builder } from "../../ops/builder.ts";
import { checkMinRank } from "../../ops/checks.ts";
import * as ops from "../../ops/index.ts";
import { fail } from "../../util/errors.ts";
import { product } from "../../util/lists.ts";
import { perChannel } from "./channels.ts";
import { widened } from "./precision.ts";
import { meanOver } from "./reduce.ts";

export interface Moments {
  readonly mean: Instruction;
  readonly centered: Instruction;
  readonly variance: Instruction;
}

/** In two passes: E[x²] − E[x]² cancels where the mean is large. The results are widened. */
export function moments(b: Builder, x: Instruction, axes: Lens): Moments {
  const wide = widened(b, x);
  const mean = meanOver(b, wide, axes);
  const centered = b.sub(wide, mean);
  return { mean, centered, variance: meanOver(b, b.mul(centered, centered), axes) };
}

/** Every member is widened. */
export interface Normalized {
  readonly result: Instruction;
  readonly mean?: Instruction;
  readonly inverseDeviation: Instruction;
}

function inverseRoot(b: Builder, variance: Instruction, epsilon: number): Instruction {
  return b.apply(ops.rsqrt(), b.add(variance, epsilon));
}

/** To a mean of 0 and a variance of 1. */
export function standardize(b: Builder, x: Instruction, axes: Lens, epsilon: number): Normalized {
  const { mean, centered, variance } = moments(b, x, axes);
  const inverseDeviation = inverseRoot(b, variance, epsilon);
  return { result: b.mul(centered, inverseDeviation), mean, inverseDeviation };
}

/** To a mean square of 1. */
export function rmsNormalize(b: Builder, x: Instruction, axes: Lens, epsilon: number): Normalized {
  const wide = widened(b, x);
  const inverseDeviation = inverseRoot(b, meanOver(b, b.mul(wide, wide), axes), epsilon);
  return { result: b.mul(wide, inverseDeviation), inverseDeviation };
}

/** x · scale + shift, in the type and the shape of x. */
export function scaleAndShift(
  b: Builder,
  x: Instruction,
  scale: Instruction,
  shift?: Instruction,
): Instruction {
  const fit = (it: Instruction): Instruction => b.broadcast(b.convert(it, x.type), x.lens);
  const result = b.mul(x, fit(scale));
  return shift ? b.add(result, fit(shift)) : result;
}

export interface ChannelAffine {
  readonly scale: Instruction;
  readonly bias: Instruction;
}

export interface BatchStatistics extends ChannelAffine {
  readonly mean: Instruction;
  readonly variance: Instruction;
}

function affinePerChannel(b: Builder, x: Instruction, affine: ChannelAffine): Instruction {
  const spread = (it: Instruction): Instruction => perChannel(b, b.convert(it, x.type), x);
  return scaleAndShift(b, x, spread(affine.scale), spread(affine.bias));
}

/** One multiplication and one addition, by vectors that fold to constants. */
export function batchNorm(
  b: Builder,
  x: Instruction,
  statistics: BatchStatistics,
  epsilon: number,
): Instruction {
  const wide = widened(b, x);
  const of = (key: keyof BatchStatistics): Instruction => b.convert(statistics[key], wide.type);
  const scale = b.mul(of("scale"), inverseRoot(b, of("variance"), epsilon));
  const bias = b.sub(of("bias"), b.mul(of("mean"), scale));
  return b.convert(affinePerChannel(b, wide, { scale, bias }), x.type);
}

/** Standardises each group of channels in each image. Instance norm has a group for each channel. */
export function groupNorm(
  b: Builder,
  x: Instruction,
  groups: number,
  affine: ChannelAffine,
  epsilon: number,
): Instruction {
  checkMinRank(x.shape, 2);
  const [batch, channels] = x.lens;
  if (groups < 1 || channels % groups !== 0) {
    fail(`${channels} channels do not divide into ${groups} groups`);
  }
  const grouped = b.reshape(x, [batch, groups, product(x.lens.slice(1)) / groups]);
  const { result } = standardize(b, grouped, [2], epsilon);
  return b.convert(affinePerChannel(b, b.reshape(result, x.lens), affine), x.type);
}

/** (Σ |x|ᵖ)^(1/p), widened. */
export function lpNorm(b: Builder, x: Instruction, axes: Lens, p: number): Instruction {
  if (!(p > 0)) fail(`p must be positive, but is ${p}`);
  const total = (it: Instruction): Instruction => b.apply(ops.reduceSum({ axes }), it);
  const wide = widened(b, x);
  if (p === 2) return b.apply(ops.sqrt(), total(b.mul(wide, wide)));
  const magnitude = b.apply(ops.abs(), wide);
  if (p === 1) return total(magnitude);
  return b.map(ops.pow(), total(b.map(ops.pow(), magnitude, p)), 1 / p);
}
