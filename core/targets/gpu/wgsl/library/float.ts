/**
 * C's float functions. WGSL's own have loose error bounds and are undefined for infinities, NaNs and
 * negative bases. Special values are told by their bits, since a compiler may assume there are none.
 */
import { factorial, series } from "./series.ts";

export const FLOAT_FUNCTIONS = /* wgsl */ `
fn from_bits(bits: u32) -> f32 {
  return bitcast<f32>(bits);
}
fn magnitude_bits(x: f32) -> u32 {
  return bitcast<u32>(x) & 0x7fffffffu;
}
fn is_nan(x: f32) -> bool {
  return magnitude_bits(x) > 0x7f800000u;
}
fn is_finite(x: f32) -> bool {
  return magnitude_bits(x) < 0x7f800000u;
}
fn infinity() -> f32 {
  return from_bits(0x7f800000u);
}
fn nan_if(condition: bool, otherwise: f32) -> f32 {
  return select(otherwise, from_bits(0x7fc00000u), condition);
}
fn with_sign(x: f32, of_value: f32) -> f32 {
  return from_bits(magnitude_bits(x) | (bitcast<u32>(of_value) & 0x80000000u));
}
fn unordered(x: f32, y: f32) -> bool {
  return max(magnitude_bits(x), magnitude_bits(y)) > 0x7f800000u;
}
fn f32_min(x: f32, y: f32) -> f32 {
  return nan_if(unordered(x, y), min(x, y));
}
fn f32_max(x: f32, y: f32) -> f32 {
  return nan_if(unordered(x, y), max(x, y));
}
fn f32_neg(x: f32) -> f32 {
  return from_bits(bitcast<u32>(x) ^ 0x80000000u);
}
fn f32_sqrt(x: f32) -> f32 {
  return nan_if(x < 0, select(x, sqrt(x), is_finite(x)));
}
// From 2^23 up every float is whole, and some drivers' rounding goes through an integer.
fn rounded(x: f32, whole: f32) -> f32 {
  return select(x, with_sign(whole, x), magnitude_bits(x) < 0x4b000000u);
}
fn f32_floor(x: f32) -> f32 {
  return rounded(x, floor(x));
}
fn f32_ceil(x: f32) -> f32 {
  return rounded(x, ceil(x));
}
fn f32_trunc(x: f32) -> f32 {
  return rounded(x, trunc(x));
}
fn f32_nearest(x: f32) -> f32 {
  return rounded(x, round(x));
}
fn power_of_two(n: i32) -> f32 {
  return from_bits(u32(n + 127) << 23);
}
// |x| is the first part times 2^(the second - 150).
fn float_parts(x: f32) -> vec2<u32> {
  let field = magnitude_bits(x) >> 23;
  return vec2((bitcast<u32>(x) & 0x7fffffu) | (min(field, 1u) << 23), max(field, 1u));
}
// A GPU multiplies by a reciprocal, so that 41 / 41 may fall short of 1, and floor to 0. Here the
// remainder of the mantissas, which is exact in integers, corrects the last bits.
fn f32_div(x: f32, y: f32) -> f32 {
  let a = float_parts(x);
  let b = float_parts(y);
  let shift = 23 + u32(a.x < b.x);
  let reciprocal = 1 / f32(b.x);
  let guess = i32(f32(a.x) * reciprocal * power_of_two(i32(shift)));
  let divisor = i32(b.x);
  let excess = i32((a.x << shift) - u32(guess) * b.x);
  let steps = i32(round(f32(excess) * reciprocal));
  let twice_rest = 2 * (excess - steps * divisor);
  let mantissa = guess + steps + i32(twice_rest > divisor) - i32(twice_rest < -divisor);
  let exponent = a.y - b.y + 149 - shift;
  let size = (exponent << 23) + u32(mantissa);
  let normal = min(a.x, b.x) >= 0x800000u && max(a.y, b.y) < 255 && exponent < 254;
  return select(x / y, from_bits(size | ((bitcast<u32>(x) ^ bitcast<u32>(y)) & 0x80000000u)), normal);
}
// Long division of the mantissas, which is exact.
fn f32_rem(x: f32, y: f32) -> f32 {
  if (!is_finite(x) || is_nan(y) || magnitude_bits(y) == 0) { return nan_if(true, x); }
  if (magnitude_bits(x) < magnitude_bits(y)) { return x; }
  let a = float_parts(x);
  let b = float_parts(y);
  var rest = a.x % b.x;
  for (var left = a.y - b.y; left > 0; left -= min(left, 8u)) {
    rest = (rest << min(left, 8u)) % b.x;
  }
  return with_sign(f32(rest) * 0x1p-23f * from_bits(b.y << 23), x);
}
// exp(x) - 1, for |x| up to 0.35.
fn small_expm1(x: f32) -> f32 {
  return x * ${series("x", 7, (n) => 1 / factorial(n + 1))};
}
fn f32_exp(x: f32) -> f32 {
  let bounded = clamp(x, -105.0, 89.0);
  let n = round(bounded * ${Math.LOG2E});
  let rest = fma(n, 2.12194440e-4, fma(n, -0.693359375, bounded));
  let half_n = i32(n) >> 1;
  return nan_if(is_nan(x), (1 + small_expm1(rest)) * power_of_two(half_n) * power_of_two(i32(n) - half_n));
}
fn expm1(x: f32) -> f32 {
  return select(f32_exp(x) - 1, small_expm1(x), abs(x) < 0.35);
}
// log(1 + x) as 2 atanh(x / (2 + x)), for x from -0.3 to 0.42.
fn small_log1p(x: f32) -> f32 {
  let s = x / (2 + x);
  let square = s * s;
  return s * ${series("square", 5, (n) => 2 / (2 * n + 1))};
}
fn f32_log(x: f32) -> f32 {
  let denormal = magnitude_bits(x) < 0x800000u;
  let normal = select(x, f32(magnitude_bits(x)), denormal);
  let n = (bitcast<i32>(normal) - 0x3f3504f3) >> 23;
  let mantissa = bitcast<f32>(bitcast<i32>(normal) - (n << 23));
  let result = f32(n - select(0, 149, denormal)) * ${Math.LN2} + small_log1p(mantissa - 1);
  let special = select(nan_if(x < 0, x), -infinity(), magnitude_bits(x) == 0);
  return select(special, result, bitcast<u32>(x) - 1 < 0x7f7fffffu);
}
fn log1p(x: f32) -> f32 {
  return select(f32_log(1 + x), small_log1p(x), abs(x) < 0.29);
}
fn f32_pow(x: f32, y: f32) -> f32 {
  if (magnitude_bits(y) == 0 || bitcast<u32>(x) == 0x3f800000u) { return 1; }
  if (unordered(x, y)) { return nan_if(true, x); }
  let whole = f32_trunc(y) == y;
  if (x < 0 && is_finite(x) && !whole) { return nan_if(true, x); }
  var result = 1.0;
  if (whole && abs(y) <= 128) {
    // By squaring, so that a result that a float can hold is exact.
    var base = abs(x);
    for (var n = u32(abs(y)); n > 0; n >>= 1) {
      result = select(result, result * base, (n & 1) == 1);
      base *= base;
    }
    result = select(result, 1 / result, y < 0);
  } else if (y == 0.5) {
    result = f32_sqrt(abs(x));
  } else if (abs(x) != 1) {
    result = f32_exp(y * f32_log(abs(x)));
  }
  let odd = whole && abs(y) < 0x1p24f && (u32(abs(y)) & 1) == 1;
  return select(result, with_sign(result, x), odd);
}
fn f32_tanh(x: f32) -> f32 {
  let e = expm1(2 * min(abs(x), 10.0));
  return nan_if(is_nan(x), with_sign(e / (e + 2), x));
}
// exp(|x|) / 2, which may be finite where exp(|x|) is not.
fn half_exp(x: f32) -> f32 {
  let root = f32_exp(0.5 * abs(x));
  return 0.5 * root * root;
}
fn f32_sinh(x: f32) -> f32 {
  let e = expm1(abs(x));
  return with_sign(select(half_exp(x), 0.5 * (e + e / (e + 1)), abs(x) < 10), x);
}
fn f32_cosh(x: f32) -> f32 {
  let e = f32_exp(abs(x));
  return select(half_exp(x), 0.5 * (e + 1 / e), abs(x) < 10);
}
fn f32_asinh(x: f32) -> f32 {
  let a = abs(x);
  let near = log1p(a + a * a / (1 + sqrt(a * a + 1)));
  return with_sign(select(f32_log(a) + ${Math.LN2}, near, a < 1e5), x);
}
fn f32_acosh(x: f32) -> f32 {
  let near = log1p(x - 1 + sqrt((x - 1) * (x + 1)));
  return nan_if(x < 1, select(f32_log(x) + ${Math.LN2}, near, x < 1e5));
}
fn f32_atanh(x: f32) -> f32 {
  let a = abs(x);
  let result = select(0.5 * log1p(2 * a / (1 - a)), infinity(), a == 1);
  return nan_if(a > 1, with_sign(result, x));
}
// Taylor's series near 0, and formula 7.1.26 of Abramowitz and Stegun beyond.
fn f32_erf(x: f32) -> f32 {
  let a = min(abs(x), 5.0);
  let square = a * a;
  let near = a * ${series("square", 8, (n) => ((-1) ** n * 2) / Math.sqrt(Math.PI) / factorial(n) / (2 * n + 1))};
  let t = 1 / (1 + 0.3275911 * a);
  let tail = t * (0.254829592 + t * (-0.284496736 + t * (1.421413741 + t * (-1.453152027 + t * 1.061405429))));
  return nan_if(is_nan(x), with_sign(select(1 - tail * exp(-square), near, a < 0.75), x));
}
`;
