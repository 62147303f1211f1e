import { isFloat } from "../../ir/dtype.ts";
import { pointwise } from "./define.ts";

export const add = pointwise("add", {
  arity: 2,
  reference: (_, x, y) => x + y,
  exact: (_, x, y) => x + y,
  lower: (_, x, y) => x.add(y),
});

export const sub = pointwise("sub", {
  arity: 2,
  reference: (_, x, y) => x - y,
  exact: (_, x, y) => x - y,
  lower: (_, x, y) => x.sub(y),
});

export const mul = pointwise("mul", {
  arity: 2,
  reference: (_, x, y) => x * y,
  exact: (_, x, y) => x * y,
  lower: (_, x, y) => x.mul(y),
});

/** Integers truncate, and give 0 for a divisor of 0. */
export const div = pointwise("div", {
  arity: 2,
  reference: (_, x, y) => x / y,
  exact: (_, x, y) => (y === 0n ? 0n : x / y),
  lower: (_, x, y) => x.div(y),
});

/** The remainder with the dividend's sign. */
export const fmod = pointwise("fmod", {
  arity: 2,
  reference: (_, x, y) => x % y,
  exact: (_, x, y) => (y === 0n ? 0n : x % y),
  lower: (_, x, y) => x.combine("rem", y),
});

/** The remainder with the divisor's sign. */
export const mod = pointwise("mod", {
  arity: 2,
  reference(_, x, y) {
    const rest = x % y;
    if (rest === 0) return y < 0 ? -0 : 0;
    return x < 0 !== y < 0 ? rest + y : rest;
  },
  exact: (_, x, y) => (y === 0n ? 0n : ((x % y) + y) % y),
  lower(_, x, y) {
    const rest = x.combine("rem", y);
    const signsDiffer = rest.lt(0).combine("xor", y.lt(0));
    const zero = isFloat(x.type) ? y.lt(0).select(x.like(-0), 0) : rest;
    return rest.eq(0).select(zero, signsDiffer.select(rest.add(y), rest));
  },
});

export const pow = pointwise("pow", {
  arity: 2,
  // C differs from JavaScript in giving 1 for 1 to any power, and for -1 to an infinite one.
  reference: (_, x, y) => (x === 1 || (x === -1 && Math.abs(y) === Infinity) ? 1 : x ** y),
  exact: (_, x, y) => wrappingPower(x, y),
  lower(_, x, y) {
    if (y.kind === "constant" && Number(y.value) === 2) return x.mul(x);
    if (y.kind === "constant" && Number(y.value) === 3) return x.mul(x).mul(x);
    return x.combine("pow", y);
  },
});

/** A negative power truncates to 0, unless the base is 1 or -1. */
function wrappingPower(base: bigint, exponent: bigint): bigint {
  if (exponent < 0n) return base * base === 1n ? base ** (-exponent % 2n) : 0n;
  if (exponent === 0n) return 1n;
  const half = wrappingPower(BigInt.asUintN(64, base * base), exponent / 2n);
  return BigInt.asUintN(64, exponent % 2n ? half * base : half);
}

export const min = pointwise("min", {
  arity: 2,
  reference: (_, x, y) => Math.min(x, y),
  exact: (_, x, y) => (x < y ? x : y),
  lower: (_, x, y) => x.min(y),
});

export const max = pointwise("max", {
  arity: 2,
  reference: (_, x, y) => Math.max(x, y),
  exact: (_, x, y) => (x > y ? x : y),
  lower: (_, x, y) => x.max(y),
});

export const clip = pointwise("clip", {
  arity: 3,
  reference: (_, x, low, high) => Math.min(Math.max(x, low), high),
  exact(_, x, low, high) {
    const raised = x < low ? low : x;
    return raised > high ? high : raised;
  },
  lower: (_, x, low, high) => x.max(low).min(high),
});

export const prelu = pointwise("prelu", {
  arity: 2,
  reference: (_, x, slope) => (x < 0 ? x * slope : x),
  exact: (_, x, slope) => (x < 0n ? x * slope : x),
  lower: (_, x, slope) => x.lt(0).select(x.mul(slope), x),
});

export const sqdiff = pointwise("sqdiff", {
  arity: 2,
  reference: (_, x, y) => (x - y) ** 2,
  exact: (_, x, y) => (x - y) ** 2n,
  lower(_, x, y) {
    const difference = x.sub(y);
    return difference.mul(difference);
  },
});
