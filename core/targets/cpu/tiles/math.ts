/**
 * Float32 functions on vectors, good to a few units in the last place. The coefficients are
 * minimax fits of the relative error over the stated ranges, by Lawson's iteration.
 */
import { repeat } from "../../../util/lists.ts";
import type { Vec } from "../codegen/tile-ir.ts";
import type { Lanes, TileBuilder } from "./builder.ts";
import { MAGNITUDE, SIGN } from "./narrow-floats.ts";

/** ln 2 in two parts. The first has so few bits that its products with exponents are exact. */
const LN2_HIGH = 0.693145751953125;
const LN2_LOW = Math.LN2 - LN2_HIGH;
const MANTISSA_BITS = 23;
const BIAS = 127;
/** Adding this rounds a float to an integer, which it leaves in the low bits. */
const ROUNDER = 1.5 * 2 ** MANTISSA_BITS;

/** e^r for |r| ≤ ln 2 / 2, lowest power first. */
const EXP = [1, 1, 0.499999934, 0.166665206, 0.0416683879, 0.00836871575, 0.00138146025];

/** -2^r for |r| ≤ 1 / 2. */
const NEGATED_EXP2 = EXP.map((coefficient, power) => -coefficient * Math.LN2 ** power);

/** Beyond these, e^x is 0 or infinite anyway. */
const [EXP_UNDERFLOW, EXP_OVERFLOW] = [-110, 90];

/** erf(x) / x - 1 for |x| ≤ 1, in powers of x². */
const ERF_NEAR_ZERO = [
  0.128379121, -0.37612325, 0.112801798, -0.0267113037, 0.00491754059, -0.000563137466,
];

/** log(1 - erf(x)) for x from 1 to `ERF_LIMIT`, in powers of x - 1, fitted for the error in erf. */
const ERF_TAIL = [
  -1.84960556, -2.63896298, -0.843165576, -0.0413088314, 0.00957199931, -0.00160446845,
  0.00013330426,
];
/** log2(1 - erf(x)) / x from 0 to `ERF_LIMIT`, fitted for the error in erf. */
const ERF_WHOLE = [
  -1.62790859, -0.918416393, -0.148481616, 0.0282536822, -0.000774631092, -0.00148944067,
  0.000445507322, -4.53585557e-5,
];
/** From here on erf rounds to 1. */
const ERF_LIMIT = 4;

/** tanh(x) as x · P(x²) / Q(x²), fitted up to 9. At `limit` the ratio exceeds 1. */
const TANH = {
  p: [1, 0.133839801, 0.00349899568, 2.06612549e-5, 1.34198119e-8],
  q: [1, 0.46717301, 0.0258902051, 0.000329103757, 7.80472533e-7],
  limit: 11,
};

export function polynomial(t: TileBuilder, x: Vec, coefficients: readonly number[]): Vec {
  const terms = coefficients.map((coefficient) => t.vec(coefficient));
  return terms.reduceRight((total, term) => t.fma(x, total, term));
}

/** NaN passes through. */
export function clamp(t: TileBuilder, x: Lanes, low: number, high: number): Vec {
  return t.binary("min", high, t.binary("max", low, x));
}

function tanh(t: TileBuilder, input: Vec): Vec {
  const { p, q, limit } = TANH;
  const x = clamp(t, input, -limit, limit);
  const square = t.binary("mul", x, x);
  const numerator = t.binary("mul", x, polynomial(t, square, p));
  return clamp(t, t.binary("div", numerator, polynomial(t, square, q)), -1, 1);
}

/** x · 2^n, in two steps, so that the result can be subnormal or infinite. */
function scale(t: TileBuilder, x: Vec, n: Vec): Vec {
  if (t.isa.name === "avx512") return t.binary("scale", x, n);
  const biased = t.binary("add", n, ROUNDER + 2 * BIAS);
  const half = t.shift("shr", biased, 1);
  const powers = [half, t.binary("isub", biased, half)];
  return powers.reduce((y, power) => t.binary("mul", y, t.shift("shl", power, MANTISSA_BITS)), x);
}

function exp(t: TileBuilder, input: Vec): Vec {
  return boundedExp(t, clamp(t, input, EXP_UNDERFLOW, EXP_OVERFLOW));
}

/** For x ≤ 0. */
export function expOfNegative(t: TileBuilder, x: Vec): Vec {
  return boundedExp(t, t.binary("max", EXP_UNDERFLOW, x));
}

function boundedExp(t: TileBuilder, x: Vec): Vec {
  const n = t.unary("nearest", t.binary("mul", x, Math.LOG2E));
  const r = t.fma(n, -LN2_LOW, t.fma(n, -LN2_HIGH, x));
  return scale(t, polynomial(t, r, EXP), n);
}

/** The tail is found as 1 - erfc, so that GELU's 1 + erf(x) loses nothing more than it must. */
function erf(t: TileBuilder, input: Vec): Vec {
  const x = t.binary("min", ERF_LIMIT, t.binary("and", input, t.bits(MAGNITUDE)));
  const near = t.fma(x, polynomial(t, t.binary("mul", x, x), ERF_NEAR_ZERO), x);
  const rest = boundedExp(t, polynomial(t, t.binary("sub", x, 1), ERF_TAIL));
  const magnitude = t.select(t.binary("lt", 1, x), t.binary("sub", 1, rest), near);
  return t.binary("or", magnitude, t.binary("and", input, t.bits(SIGN)));
}

/** 1 + erf(x), as in GELU. The sum would lose erf's relative accuracy near 0, so one formula serves. */
export function onePlusErf(t: TileBuilder, input: Vec): Vec {
  const x = t.binary("min", ERF_LIMIT, t.binary("and", input, t.bits(MAGNITUDE)));
  const exponent = t.binary("mul", x, polynomial(t, x, ERF_WHOLE));
  const biased = t.binary("add", exponent, ROUNDER + BIAS);
  const fraction = t.binary("sub", exponent, t.binary("sub", biased, ROUNDER + BIAS));
  const negated = polynomial(t, fraction, NEGATED_EXP2);
  const magnitude = t.fma(negated, t.shift("shl", biased, MANTISSA_BITS), 1);
  return t.binary("add", t.binary("or", magnitude, t.binary("and", input, t.bits(SIGN))), 1);
}

/** With x = m · 2^n and m near 1, it is n ln 2 + 2 atanh((m - 1) / (m + 1)). */
function log(t: TileBuilder, x: Vec): Vec {
  const subnormal = t.binary("lt", x, 2 ** (1 - BIAS));
  const normal = t.select(subnormal, t.binary("mul", x, 2 ** MANTISSA_BITS), x);
  const exponent = t.shift("sar", t.binary("isub", normal, Math.SQRT1_2), MANTISSA_BITS);
  const m = t.binary("isub", normal, t.shift("shl", exponent, MANTISSA_BITS));
  const n = t.binary(
    "sub",
    t.unary("to_float", exponent),
    t.binary("and", subnormal, MANTISSA_BITS),
  );
  const s = t.binary("div", t.binary("sub", m, 1), t.binary("add", m, 1));
  const series = polynomial(t, t.binary("mul", s, s), [2, 2 / 3, 2 / 5, 2 / 7, 2 / 9]);
  const finite = t.fma(n, LN2_HIGH, t.fma(n, LN2_LOW, t.binary("mul", s, series)));
  const notPositive = t.select(t.binary("eq", x, 0), -Infinity, Number.NaN);
  return t.select(
    t.binary("lt", 0, x),
    t.select(t.binary("eq", x, Infinity), x, finite),
    notPositive,
  );
}

export const VECTOR_FUNCTIONS = { exp, log, erf, tanh };

/** Each multiplication adds its rounding, so a higher power is left to the scalar code. */
const HIGHEST_POWER = 4;

/** Whether `power` can raise to it: a small multiple of a quarter, as in LRN's -0.75. */
export function isSimpleExponent(exponent: number): boolean {
  return Number.isInteger(4 * exponent) && exponent !== 0 && Math.abs(exponent) <= HIGHEST_POWER;
}

/** By products and square roots. */
export function power(t: TileBuilder, x: Vec, exponent: number): Vec {
  if (exponent < 0) return t.binary("div", 1, power(t, x, -exponent));
  let root = Number.isInteger(exponent) ? x : baseOfRoots(t, x);
  const factors = repeat(root, Math.floor(exponent));
  for (let fraction = exponent % 1; fraction > 0; fraction = (2 * fraction) % 1) {
    root = t.unary("sqrt", root);
    if (fraction >= 0.5) factors.push(root);
  }
  return factors.reduce((total, factor) => t.binary("mul", total, factor));
}

/** C's fractional powers of -0 and of -∞ are those of 0 and ∞, unlike its square roots. */
function baseOfRoots(t: TileBuilder, x: Vec): Vec {
  return t.select(t.binary("eq", x, -Infinity), Infinity, t.binary("add", x, 0));
}
