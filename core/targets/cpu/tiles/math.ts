/**
 * Float32 functions on vectors, good to a few units in the last place. The coefficients are
 * minimax fits of the relative error over the stated ranges, by Lawson's iteration.
 */
import type { Vec } from "../codegen/tile-ir.ts";
import type { Lanes, TileBuilder } from "./builder.ts";

/** ln 2 in two parts. The first has so few bits that its products with exponents are exact. */
const LN2_HIGH = 0.693145751953125;
const LN2_LOW = Math.LN2 - LN2_HIGH;
const MANTISSA_BITS = 23;
const BIAS = 127;

/** e^r for |r| ≤ ln 2 / 2, lowest power first. */
const EXP = [1, 1, 0.499999934, 0.166665206, 0.0416683879, 0.00836871575, 0.00138146025];

/** An odd function that levels off at 1, as x · P(x²) / Q(x²). Past `limit` the ratio exceeds 1. */
interface Sigmoidal {
  readonly p: readonly number[];
  readonly q: readonly number[];
  readonly limit: number;
}

/** Fitted up to 3.92. */
const ERF: Sigmoidal = {
  p: [1.12837923, 0.189879835, 0.0526793487, 0.00374285132, 0.00028433933, 2.05388073e-6],
  q: [1, 0.501609564, 0.113891505, 0.0149240308, 0.00115693442, 3.8102251e-5],
  limit: 4.5,
};

/** Fitted up to 9. */
const TANH: Sigmoidal = {
  p: [1, 0.133839801, 0.00349899568, 2.06612549e-5, 1.34198119e-8],
  q: [1, 0.46717301, 0.0258902051, 0.000329103757, 7.80472533e-7],
  limit: 11,
};

function polynomial(t: TileBuilder, x: Vec, coefficients: readonly number[]): Vec {
  const terms = coefficients.map((coefficient) => t.vec(coefficient));
  return terms.reduceRight((total, term) => t.fma(x, total, term));
}

/** NaN passes through. */
export function clamp(t: TileBuilder, x: Lanes, low: number, high: number): Vec {
  return t.binary("min", high, t.binary("max", low, x));
}

function sigmoidal(t: TileBuilder, input: Vec, { p, q, limit }: Sigmoidal): Vec {
  const x = clamp(t, input, -limit, limit);
  const square = t.binary("mul", x, x);
  const numerator = t.binary("mul", x, polynomial(t, square, p));
  return clamp(t, t.binary("div", numerator, polynomial(t, square, q)), -1, 1);
}

/** x · 2^n, in two steps, so that the result can be subnormal or infinite. */
function scale(t: TileBuilder, x: Vec, n: Vec): Vec {
  if (t.isa.name === "avx512") return t.binary("scale", x, n);
  // Adding 1.5 · 2^23 leaves an integer in the low bits, here with twice the bias added.
  const biased = t.binary("add", n, 1.5 * 2 ** MANTISSA_BITS + 2 * BIAS);
  const half = t.shift("shr", biased, 1);
  const powers = [half, t.binary("isub", biased, half)];
  return powers.reduce((y, power) => t.binary("mul", y, t.shift("shl", power, MANTISSA_BITS)), x);
}

function exp(t: TileBuilder, input: Vec): Vec {
  // Beyond these the result is 0 or infinite anyway.
  const x = clamp(t, input, -110, 90);
  const n = t.unary("nearest", t.binary("mul", x, Math.LOG2E));
  const r = t.fma(n, -LN2_LOW, t.fma(n, -LN2_HIGH, x));
  return scale(t, polynomial(t, r, EXP), n);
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

export const VECTOR_FUNCTIONS = {
  exp,
  log,
  erf: (t: TileBuilder, x: Vec): Vec => sigmoidal(t, x, ERF),
  tanh: (t: TileBuilder, x: Vec): Vec => sigmoidal(t, x, TANH),
};
