/** Random numbers. Each is a hash of the seed and its position, so any can be made alone. */
import { Argument } from "../../ir/argument.ts";
import { bytesOf, type DType, isFloat, limitsOf, type Scalar, TYPES } from "../../ir/dtype.ts";
import { defineOperator } from "../../ir/operation.ts";
import { Shape } from "../../ir/shape.ts";
import { fail } from "../../util/errors.ts";
import { braces } from "../../util/lists.ts";
import { dtype } from "../attributes.ts";
import { checkOneElement } from "./define.ts";

const WORD = 2 ** 32;

/** MurmurHash3's finaliser: every bit of the input reaches every bit of the result. */
function mix(word: number): number {
  const first = Math.imul(word ^ (word >>> 16), 0x85ebca6b);
  const second = Math.imul(first ^ (first >>> 13), 0xc2b2ae35);
  return (second ^ (second >>> 16)) >>> 0;
}

/** The random word at each position. */
function stream(seed: Uint8Array, salt: number): (position: number) => number {
  const [inner, outer] = [salt, ~salt].map((start) =>
    seed.reduce((state, byte) => mix(state + byte + 0x9e3779b9), start),
  );
  return (position) => mix(mix(position + inner) ^ outer);
}

function mantissaBits(type: DType): number {
  const { codec, bits } = TYPES[type];
  if (codec) return codec.format?.mantissaBits ?? 0;
  return bits === 32 ? 23 : 52;
}

/** Makes a value of `type` from two random words. */
function sampler(type: DType): (high: number, low: number) => Scalar {
  if (!isFloat(type)) {
    const mask = BigInt(limitsOf(type)[1]);
    return (high, low) => ((BigInt(high) << 32n) | BigInt(low)) & mask;
  }
  // The middle of one of as many cells as the type can tell apart, so never 0 or 1.
  const cells = 2 ** mantissaBits(type);
  return (high, low) => {
    const fraction = (high + (low >>> 12) / 2 ** 20) / WORD; // 52 random bits
    return (Math.floor(fraction * cells) + 0.5) / cells;
  };
}

/** It differs on every run. */
export const randomSeed = defineOperator("random_seed", {
  attrs: { dtype: dtype("uint64_type") },
  arity: 0,
  impure: true,
  shape: ({ dtype }) => new Shape(dtype),
  compute({ dtype }) {
    const [high, low] = [Math.random(), Math.random()].map((it) => Math.floor(it * WORD));
    return Argument.scalar(dtype, sampler(dtype)(high, low));
  },
});

/** From a seed, in the shape of the second input: floats in (0, 1), and integers in [0, max]. */
export const randomUniform = defineOperator("random_uniform", {
  attrs: {},
  arity: 2,
  impure: true,
  shape(_, [seed, buffer]) {
    checkOneElement(seed, "the seed");
    return buffer.asStandard();
  },
  compute(_, [seed], { shape }) {
    const [high, low] = [1, 2].map((salt) => stream(bytesOf(seed.contiguous().data), salt));
    const sample = sampler(shape.type);
    return Argument.generate(shape, (position) => sample(high(position), low(position)));
  },
});

/**
 * Picks classes. The inputs are cumulative weights of {batch, classes}, which need not end at 1,
 * and uniform numbers of {batch, samples}.
 */
export const multinomial = defineOperator("multinomial", {
  attrs: { dtype: dtype("int32_type") },
  arity: 2,
  shape({ dtype }, [weights, draws]) {
    const fits = weights.ndim === 2 && draws.ndim === 2 && weights.lens[0] === draws.lens[0];
    if (fits && weights.lens[1] > 0) return draws.withType(dtype);
    return fail(`cannot draw ${braces(draws.lens)} from weights of ${braces(weights.lens)}`);
  },
  compute(_, args, { shape }) {
    const [weights, draws] = args.map((arg) => arg.numbers());
    const classes = args[0].shape.lens[1];
    return Argument.generate(shape, (position) => {
      const first = Math.floor(position / shape.lens[1]) * classes;
      const threshold = draws[position] * weights[first + classes - 1];
      let [low, high] = [0, classes - 1];
      while (low < high) {
        const middle = (low + high) >>> 1;
        if (weights[first + middle] > threshold) high = middle;
        else low = middle + 1;
      }
      return low;
    });
  },
});
