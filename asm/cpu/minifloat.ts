// Floats narrower than float32, for scalar tiles. A format is a word with a byte for each of:
// exponent bits, mantissa bits, bias, and `Specials`.

enum Specials {
  Ieee,
  Finite,
  FiniteUnsignedZero,
  None,
}

function field(format: i32, index: i32): i32 {
  return (format >>> (8 * index)) & 0xff;
}

function powerOfTwo(exponent: i32): f64 {
  return reinterpret<f64>((<i64>(exponent + 1023)) << 52);
}

function signBit(format: i32): i32 {
  return 1 << (field(format, 0) + field(format, 1));
}

/** The code of the largest finite value. */
function largest(format: i32): i32 {
  const specials = field(format, 3);
  if (specials === Specials.Ieee) return signBit(format) - (1 << field(format, 1)) - 1;
  return signBit(format) - (specials === Specials.Finite ? 2 : 1);
}

export function decodeMinifloat(word: i64, format: i32): f64 {
  const mantissaBits = field(format, 1);
  const negative = (<i32>word & signBit(format)) !== 0;
  const code = <i32>word & (signBit(format) - 1);
  if (negative && code === 0 && field(format, 3) === Specials.FiniteUnsignedZero) return NaN;
  const exponent = code >> mantissaBits;
  const mantissa = code - ((max(exponent, 1) - 1) << mantissaBits);
  let value = <f64>mantissa * powerOfTwo(max(exponent, 1) - field(format, 2) - mantissaBits);
  if (code > largest(format)) {
    value = field(format, 3) === Specials.Ieee && code === largest(format) + 1 ? Infinity : NaN;
  }
  return negative ? -value : value;
}

export function encodeMinifloat(value: f64, format: i32): i64 {
  const mantissaBits = field(format, 1);
  const specials = field(format, 3);
  const limit = largest(format);
  // Just past the largest value comes infinity, or else NaN, unless every code is a number.
  const overflow = specials === Specials.None ? limit : limit + 1;
  if (Number.isNaN(value)) {
    return specials === Specials.Ieee ? overflow | (1 << (mantissaBits - 1)) : overflow;
  }
  const bits = reinterpret<i64>(value);
  const sign = bits < 0 ? signBit(format) : 0;
  const exponent = max((<i32>(bits >> 52) & 0x7ff) - 1023 + field(format, 2), 1);
  if (exponent >= 1 << field(format, 0)) return sign | overflow;
  const steps = nearest(abs(value) * powerOfTwo(field(format, 2) + mantissaBits - exponent));
  const code = ((exponent - 1) << mantissaBits) + <i32>steps;
  if (code === 0 && specials === Specials.FiniteUnsignedZero) return 0;
  return sign | (code > limit ? overflow : code);
}
