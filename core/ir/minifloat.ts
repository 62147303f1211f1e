/** Floating-point formats narrower than float32, described by their fields. */

export interface MinifloatFormat {
  readonly exponentBits: number;
  readonly mantissaBits: number;
  readonly bias: number;
  /**
   * What the format does at its edges. `ieee`: the top exponent holds infinities and NaNs.
   * `fn`: finite, with all bits set for NaN. `fnuz`: finite, with NaN in the place of -0.
   * `none`: every code is a number.
   */
  readonly specials: "ieee" | "fn" | "fnuz" | "none";
}

export interface Codec {
  decode(bits: number): number;
  /** Rounds to nearest, ties to even. */
  encode(value: number): number;
  /** The largest finite value. */
  readonly max: number;
  readonly format?: MinifloatFormat;
}

export function roundHalfToEven(value: number): number {
  const rounded = Math.round(value);
  return rounded - value === 0.5 && rounded % 2 !== 0 ? rounded - 1 : rounded;
}

const probe = new DataView(new ArrayBuffer(8));

function binaryExponent(magnitude: number): number {
  probe.setFloat64(0, magnitude);
  return (probe.getUint16(0) >> 4) - 1023;
}

/** Overflow gives infinity where the format has one, else NaN, else the largest value. */
export function minifloat(format: MinifloatFormat): Codec {
  const { exponentBits, mantissaBits, bias, specials } = format;
  const signBit = 1 << (exponentBits + mantissaBits);
  const unit = 1 << mantissaBits;
  const allOnes = signBit - 1;
  const infinity = signBit - unit;
  const largest = { ieee: infinity - 1, fn: allOnes - 1, fnuz: allOnes, none: allOnes }[specials];
  const nan = { ieee: infinity | (unit >> 1), fn: allOnes, fnuz: signBit, none: allOnes }[specials];
  const overflow = specials === "ieee" ? infinity : nan;
  // The value of the mantissa's last bit, by exponent field.
  const ulps = Float64Array.from(
    { length: 1 << exponentBits },
    (_, field) => 2 ** (Math.max(field, 1) - bias - mantissaBits),
  );

  function decode(bits: number): number {
    if (specials === "fnuz" && bits === signBit) return Number.NaN;
    const code = bits & allOnes;
    const sign = bits & signBit ? -1 : 1;
    if (code > largest) return code === infinity ? sign * Infinity : Number.NaN;
    const field = code >> mantissaBits;
    return sign * ((code & (unit - 1)) + (field ? unit : 0)) * ulps[field];
  }

  function encode(value: number): number {
    if (Number.isNaN(value)) return nan;
    const sign = value < 0 || Object.is(value, -0) ? signBit : 0;
    const magnitude = Math.abs(value);
    const field = Math.max(binaryExponent(magnitude) + bias, 1);
    if (field >= ulps.length) return sign | overflow;
    const code = (field - 1) * unit + roundHalfToEven(magnitude / ulps[field]);
    if (code > largest) return sign | overflow;
    return code === 0 && specials === "fnuz" ? 0 : sign | code;
  }

  return { decode, encode, max: decode(largest), format };
}

/** Powers of two alone, with no sign and no zero: the scales of block formats. */
export const powerOfTwo: Codec = {
  decode: (bits) => (bits === 255 ? Number.NaN : 2 ** (bits - 127)),
  encode(value) {
    if (!Number.isFinite(value)) return 255;
    return Math.min(Math.max(binaryExponent(Math.abs(value) * (4 / 3)) + 127, 0), 255);
  },
  max: 2 ** 127,
};
