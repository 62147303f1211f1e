// The functions that scalar tiles import. See `codegen/wasm/scalar-values.ts`.

export function float_exp(x: f64): f64 {
  return Math.exp(x);
}

export function float_log(x: f64): f64 {
  return Math.log(x);
}

export function float_tanh(x: f64): f64 {
  return Math.tanh(x);
}

export function float_sin(x: f64): f64 {
  return Math.sin(x);
}

export function float_cos(x: f64): f64 {
  return Math.cos(x);
}

export function float_tan(x: f64): f64 {
  return Math.tan(x);
}

export function float_asin(x: f64): f64 {
  return Math.asin(x);
}

export function float_acos(x: f64): f64 {
  return Math.acos(x);
}

export function float_atan(x: f64): f64 {
  return Math.atan(x);
}

export function float_sinh(x: f64): f64 {
  return Math.sinh(x);
}

export function float_cosh(x: f64): f64 {
  return Math.cosh(x);
}

export function float_asinh(x: f64): f64 {
  return Math.asinh(x);
}

export function float_acosh(x: f64): f64 {
  return Math.acosh(x);
}

export function float_atanh(x: f64): f64 {
  return Math.atanh(x);
}

/** By the Taylor series near 0, and by the continued fraction of its complement further out. */
export function float_erf(x: f64): f64 {
  const a = abs(x);
  if (a < 2) {
    let total = 0.0;
    for (let n = 40; n >= 0; n--) total = 1 / <f64>(2 * n + 1) - (total * x * x) / <f64>(n + 1);
    return (2 / sqrt(Math.PI)) * x * total;
  }
  let fraction = a;
  for (let n = 80; n > 0; n--) fraction = a + <f64>n / 2 / fraction;
  return copysign(1 - Math.exp(-a * a) / (sqrt(Math.PI) * fraction), x);
}

export function float_pow(x: f64, y: f64): f64 {
  return x === 1 || (x === -1 && abs(y) === Infinity) ? 1 : x ** y;
}

export function float_rem(x: f64, y: f64): f64 {
  return x % y;
}

export function signed_div(x: i64, y: i64): i64 {
  if (y === -1) return -x;
  return y === 0 ? 0 : x / y;
}

export function unsigned_div(x: u64, y: u64): u64 {
  return y === 0 ? 0 : x / y;
}

export function signed_rem(x: i64, y: i64): i64 {
  return y === 0 ? 0 : x % y;
}

export function unsigned_rem(x: u64, y: u64): u64 {
  return y === 0 ? 0 : x % y;
}

/** A negative power truncates to 0, unless the base is 1 or -1. */
export function signed_pow(x: i64, y: i64): i64 {
  return y < 0 && x !== 1 && x !== -1 ? 0 : <i64>unsigned_pow(<u64>x, <u64>y);
}

export function unsigned_pow(x: u64, y: u64): u64 {
  let result: u64 = 1;
  for (let square = x, rest = y; rest > 0; square *= square, rest >>= 1) {
    if (rest & 1) result *= square;
  }
  return result;
}

export function signed_shl(x: i64, y: i64): i64 {
  return <i64>unsigned_shl(<u64>x, <u64>y);
}

export function unsigned_shl(x: u64, y: u64): u64 {
  return y < 64 ? x << y : 0;
}

export function signed_shr(x: i64, y: i64): i64 {
  return x >> <i64>min<u64>(<u64>y, 63);
}

export function unsigned_shr(x: u64, y: u64): u64 {
  return y < 64 ? x >> y : 0;
}
