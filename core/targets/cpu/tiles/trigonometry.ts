/**
 * Sines, cosines and tangents of float32 vectors. Up to `LARGE` they are good to a few units in the
 * last place. Beyond it the angle is off by at most 10⁻⁸ more, however large it is.
 */
import type { Vec } from "../codegen/tile-ir.ts";
import type { TileBuilder } from "./builder.ts";
import { polynomial } from "./math.ts";
import { MAGNITUDE, SIGN } from "./narrow-floats.ts";

/** Below this an angle has fewer than 2¹² quarter turns. */
const LARGE = 4096;

/** π / 2 in parts of 12 bits, whose products with that many quarter turns are exact. */
const QUARTER_TURN = [3217 * 2 ** -11, -37 * 2 ** -23, -1502 * 2 ** -35, 2.563344151594519e-12];

/** 1 / 2π after the point, in digits of 12 bits: enough for the largest float to leave 40 bits. */
const TURNS_PER_RADIAN = [
  0x28b, 0xe60, 0xdb9, 0x391, 0x054, 0xa7f, 0x09d, 0x5f4, 0x7d4, 0xd37, 0x703, 0x6d8, 0xa56, 0x64f,
];

/** The last digits are too small for a float, so they are scaled up and the angle down. */
const RESCALE = 2 ** 64;

/** sin(r) / r and cos(r) for |r| ≤ π / 4, in powers of r², fitted as those of `math.ts` are. */
const SINE = [1, -0.166666538, 0.00833206438, -0.000195021479];
const COSINE = [1, -0.5, 0.0416666158, -0.00138864969, 2.43664927e-5];

/** An angle as `rest` radians past a whole number of quarter turns. */
interface Reduced {
  readonly quarters: Vec;
  readonly rest: Vec;
}

/** Each product of 12 bits by 12 is exact, and whole turns fall off the top of the integer sum. */
function reduceLarge(t: TileBuilder, angle: Vec): Reduced {
  const scaled = t.binary("mul", angle, 1 / RESCALE);
  const high = t.binary("and", scaled, t.bits(-1 << 12));
  const halves = [high, t.binary("sub", scaled, high)];
  let total = t.bits(0);
  for (const [place, digit] of TURNS_PER_RADIAN.entries()) {
    for (const half of halves) {
      const turns = t.binary("mul", half, digit * RESCALE * 2 ** (-12 * (place + 1)));
      const fraction = t.binary("sub", turns, t.unary("nearest", turns));
      const fixed = t.unary("nearest", t.binary("mul", fraction, 2 ** 31));
      total = t.binary("iadd", total, t.unary("to_int", fixed));
    }
  }
  // A turn is 2³¹ units, so the bits below a quarter turn are the last 29.
  const quarters = t.shift("sar", t.binary("iadd", total, t.bits(1 << 28)), 29);
  const units = t.unary("to_float", t.shift("sar", t.shift("shl", total, 3), 3));
  const nanIfInfinite = t.binary("sub", angle, angle);
  return { quarters, rest: t.fma(units, (2 * Math.PI) / 2 ** 31, nanIfInfinite) };
}

/** Of the magnitude of `x`. */
function reduce(t: TileBuilder, x: Vec): Reduced {
  const angle = t.binary("and", x, t.bits(MAGNITUDE));
  const count = t.unary("nearest", t.binary("mul", angle, 2 / Math.PI));
  const rest = QUARTER_TURN.reduce((left, part) => t.fma(count, -part, left), angle);
  const quarters = t.unary("to_int", count);
  const isLarge = t.binary("lt", LARGE, angle);
  t.whenAny(isLarge, () => {
    const large = reduceLarge(t, angle);
    t.assign(quarters, t.select(isLarge, large.quarters, quarters));
    t.assign(rest, t.select(isLarge, large.rest, rest));
  });
  return { quarters, rest };
}

/** The sine of the angle, turned on by `more` quarter turns. */
function sineOf(t: TileBuilder, { quarters, rest }: Reduced, more: number): Vec {
  const square = t.binary("mul", rest, rest);
  const sine = t.binary("mul", rest, polynomial(t, square, SINE));
  const quadrant = t.binary("iadd", quarters, t.bits(more));
  const isOdd = t.shift("sar", t.shift("shl", quadrant, 31), 31);
  const value = t.select(isOdd, polynomial(t, square, COSINE), sine);
  return flipSign(t, value, t.shift("shl", quadrant, 30));
}

/** Negates the lanes in which `by` has its sign bit set. */
function flipSign(t: TileBuilder, value: Vec, by: Vec): Vec {
  return t.binary("xor", value, t.binary("and", by, t.bits(SIGN)));
}

export const TRIGONOMETRY = {
  sin: (t: TileBuilder, x: Vec): Vec => flipSign(t, sineOf(t, reduce(t, x), 0), x),
  cos: (t: TileBuilder, x: Vec): Vec => sineOf(t, reduce(t, x), 1),
  tan(t: TileBuilder, x: Vec): Vec {
    const angle = reduce(t, x);
    return flipSign(t, t.binary("div", sineOf(t, angle, 0), sineOf(t, angle, 1)), x);
  },
};
