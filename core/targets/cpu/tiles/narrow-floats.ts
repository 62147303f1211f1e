/** Conversions between float32 and the 16-bit floats, in integer arithmetic on 32-bit lanes. */
import type { Vec } from "../codegen/tile-ir.ts";
import type { TileBuilder } from "./builder.ts";

export const SIGN = 0x80000000;
export const MAGNITUDE = 0x7fffffff;
const EXPONENT = 0x7f800000;

/** Float32 has this many more mantissa bits than half, and an exponent bias larger by 112. */
const EXTRA_BITS = 13;
const REBIAS = 2 ** 112;

export function halfToFloat(t: TileBuilder, bits: Vec): Vec {
  const code = t.binary("and", bits, t.bits(0x7fff));
  const scaled = t.binary("mul", t.shift("shl", code, EXTRA_BITS), REBIAS);
  const special = t.binary("and", t.binary("igt", code, t.bits(0x7bff)), t.bits(EXPONENT));
  const sign = t.shift("shl", t.binary("xor", bits, code), 16);
  return t.binary("or", t.binary("or", scaled, special), sign);
}

/** The nearest half, as a float32. */
export function roundToHalf(t: TileBuilder, x: Vec): Vec {
  const magnitude = t.binary("min", 65536, t.binary("and", x, t.bits(MAGNITUDE)));
  // Adding a power of two that is 2^13 times larger pushes the extra bits out, rounding to even.
  const power = t.binary("and", t.binary("max", magnitude, 2 ** -14), t.bits(EXPONENT));
  const large = t.binary("mul", power, 2 ** EXTRA_BITS);
  const rounded = t.binary("sub", t.binary("add", magnitude, large), large);
  // What rounded to 2^16 overflows to infinity on the way.
  const limited = t.binary("mul", t.binary("mul", rounded, REBIAS), 1 / REBIAS);
  return t.binary("or", limited, t.binary("and", x, t.bits(SIGN)));
}

export function floatToHalf(t: TileBuilder, x: Vec): Vec {
  const rounded = roundToHalf(t, x);
  const scaled = t.shift("shr", t.binary("mul", rounded, 1 / REBIAS), EXTRA_BITS);
  const sign = t.shift("shr", t.binary("and", rounded, t.bits(SIGN)), 16);
  return t.binary("or", t.binary("and", scaled, t.bits(0x7fff)), sign);
}

/** The nearest bfloat16, as a float32. */
export function roundToBfloat(t: TileBuilder, x: Vec): Vec {
  const odd = t.binary("and", t.shift("shr", x, 16), t.bits(1));
  const nudged = t.binary("iadd", t.binary("iadd", x, t.bits(0x7fff)), odd);
  return t.select(t.binary("ne", x, x), Number.NaN, t.binary("and", nudged, t.bits(0xffff0000)));
}
