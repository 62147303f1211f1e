/** Integer arithmetic that WGSL lacks or defines otherwise. A 64-bit value is two words, low first. */

export const INTEGER_FUNCTIONS = /* wgsl */ `
fn u32_pow(x: u32, y: u32) -> u32 {
  var result = 1u;
  var base = x;
  for (var n = y; n > 0; n >>= 1) {
    result *= select(1u, base, (n & 1) == 1);
    base *= base;
  }
  return result;
}
fn i32_pow(x: i32, y: i32) -> i32 {
  return select(i32(u32_pow(u32(x), u32(y))), 0, y < 0 && abs(x) != 1);
}
fn dot_int8_type_int8_type(x: u32, y: u32) -> i32 {
  return dot4I8Packed(x, y);
}
fn dot_uint8_type_uint8_type(x: u32, y: u32) -> i32 {
  return i32(dot4U8Packed(x, y));
}
// WGSL has no mixed product, but an unsigned x is (x - 128) + 128.
fn dot_uint8_type_int8_type(x: u32, y: u32) -> i32 {
  return dot4I8Packed(x ^ 0x80808080u, y) + 128 * dot4I8Packed(0x01010101u, y);
}
fn dot_int8_type_uint8_type(x: u32, y: u32) -> i32 {
  return dot_uint8_type_int8_type(y, x);
}
fn f32_to_i32(x: f32) -> i32 {
  return select(select(i32(x), 0x7fffffff, x >= 0x1p31f), 0, is_nan(x));
}
fn f32_to_u32(x: f32) -> u32 {
  return select(select(u32(x), 0xffffffffu, x >= 0x1p32f), 0u, is_nan(x));
}
fn i64_of(x: i32) -> vec2<u32> {
  return vec2(u32(x), u32(x >> 31));
}
fn i64_negative(x: vec2<u32>) -> bool {
  return i32(x.y) < 0;
}
fn i64_add(x: vec2<u32>, y: vec2<u32>) -> vec2<u32> {
  let low = x.x + y.x;
  return vec2(low, x.y + y.y + u32(low < x.x));
}
fn i64_sub(x: vec2<u32>, y: vec2<u32>) -> vec2<u32> {
  return vec2(x.x - y.x, x.y - y.y - u32(x.x < y.x));
}
fn i64_neg(x: vec2<u32>) -> vec2<u32> {
  return i64_sub(vec2(0), x);
}
fn i64_abs(x: vec2<u32>) -> vec2<u32> {
  return select(x, i64_neg(x), i64_negative(x));
}
fn mul_wide(x: u32, y: u32) -> vec2<u32> {
  let a = vec2(x & 0xffff, x >> 16);
  let b = vec2(y & 0xffff, y >> 16);
  let middle = a.y * b.x + ((a.x * b.x) >> 16);
  return vec2(x * y, a.y * b.y + (middle >> 16) + ((a.x * b.y + (middle & 0xffff)) >> 16));
}
fn i64_mul(x: vec2<u32>, y: vec2<u32>) -> vec2<u32> {
  return mul_wide(x.x, y.x) + vec2(0, x.x * y.y + x.y * y.x);
}
fn u64_lt(x: vec2<u32>, y: vec2<u32>) -> bool {
  return select(x.y < y.y, x.x < y.x, x.y == y.y);
}
fn i64_lt(x: vec2<u32>, y: vec2<u32>) -> bool {
  return u64_lt(x ^ vec2(0, 0x80000000u), y ^ vec2(0, 0x80000000u));
}
fn i64_shl(x: vec2<u32>, by: vec2<u32>) -> vec2<u32> {
  let n = by.x & 31;
  let near = vec2(x.x << n, (x.y << n) | ((x.x >> 1) >> (31 - n)));
  return select(vec2(0), select(vec2(0, near.x), near, by.x < 32), by.y == 0 && by.x < 64);
}
fn u64_shr(x: vec2<u32>, by: vec2<u32>) -> vec2<u32> {
  let n = by.x & 31;
  let near = vec2((x.x >> n) | ((x.y << 1) << (31 - n)), x.y >> n);
  return select(vec2(0), select(vec2(near.y, 0), near, by.x < 32), by.y == 0 && by.x < 64);
}
fn i64_shr(x: vec2<u32>, by: vec2<u32>) -> vec2<u32> {
  let fill = vec2(u32(i32(x.y) >> 31));
  return u64_shr(x ^ fill, by) ^ fill;
}
// The quotient and then the remainder. Both are 0 for a divisor of 0.
fn u64_divide(x: vec2<u32>, y: vec2<u32>) -> vec4<u32> {
  if (all(y == vec2(0))) { return vec4(0); }
  if ((x.y | y.y) == 0) { return vec4(x.x / y.x, 0, x.x % y.x, 0); }
  var quotient = x;
  var rest = vec2(0u);
  for (var bit = 0; bit < 64; bit++) {
    let overflows = i64_negative(rest);
    rest = i64_add(rest, rest) | vec2(quotient.y >> 31, 0);
    let fits = overflows || !u64_lt(rest, y);
    rest = select(rest, i64_sub(rest, y), fits);
    quotient = i64_add(quotient, quotient) | vec2(u32(fits), 0);
  }
  return vec4(quotient, rest);
}
fn u64_div(x: vec2<u32>, y: vec2<u32>) -> vec2<u32> {
  return u64_divide(x, y).xy;
}
fn u64_rem(x: vec2<u32>, y: vec2<u32>) -> vec2<u32> {
  return u64_divide(x, y).zw;
}
fn i64_div(x: vec2<u32>, y: vec2<u32>) -> vec2<u32> {
  let quotient = u64_div(i64_abs(x), i64_abs(y));
  return select(quotient, i64_neg(quotient), i64_negative(x ^ y));
}
fn i64_rem(x: vec2<u32>, y: vec2<u32>) -> vec2<u32> {
  let rest = u64_rem(i64_abs(x), i64_abs(y));
  return select(rest, i64_neg(rest), i64_negative(x));
}
fn u64_pow(x: vec2<u32>, y: vec2<u32>) -> vec2<u32> {
  var result = vec2(1u, 0);
  var base = x;
  for (var n = y; any(n != vec2(0)); n = u64_shr(n, vec2(1, 0))) {
    result = select(result, i64_mul(result, base), (n.x & 1) == 1);
    base = i64_mul(base, base);
  }
  return result;
}
fn i64_pow(x: vec2<u32>, y: vec2<u32>) -> vec2<u32> {
  return select(u64_pow(x, y), vec2(0), i64_negative(y) && any(i64_abs(x) != vec2(1, 0)));
}
// The top 30 bits are converted, with the last one set if any below it are, so it rounds only once.
fn u64_to_f32(x: vec2<u32>) -> f32 {
  let zeros = select(countLeadingZeros(x.y), 32 + countLeadingZeros(x.x), x.y == 0);
  let top = i64_shl(x, vec2(zeros, 0));
  let sticky = u32((top.x | (top.y & 3)) != 0);
  return f32(i32((top.y >> 2) | sticky)) * power_of_two(34 - i32(zeros));
}
fn i64_to_f32(x: vec2<u32>) -> f32 {
  return u64_to_f32(i64_abs(x)) * select(1.0, -1.0, i64_negative(x));
}
fn f32_to_u64(x: f32) -> vec2<u32> {
  let parts = float_parts(x);
  let up = i64_shl(vec2(parts.x, 0), vec2(parts.y - 150, 0));
  let whole = select(up, u64_shr(vec2(parts.x, 0), vec2(150 - parts.y, 0)), parts.y < 150);
  return select(select(whole, vec2(0xffffffffu), x >= 0x1p64f), vec2(0), x < 0 || is_nan(x));
}
fn f32_to_i64(x: f32) -> vec2<u32> {
  let size = f32_to_u64(abs(x));
  let limit = select(vec2(0xffffffffu, 0x7fffffffu), vec2(0, 0x80000000u), x < 0);
  return select(select(size, i64_neg(size), x < 0), limit, i64_negative(size));
}
`;
