/** WGSL's `sin` may be off by 2^-11, and is only defined within one turn. These are C's. */
import { factorial, series } from "./series.ts";

/** The fraction bits of 2 / pi, after one word of zeros. */
const TWO_OVER_PI = [
  0, 0xa2f9836e, 0x4e441529, 0xfc2757d1, 0xf534ddc0, 0xdb629599, 0x3c439041, 0xfe5163ab,
];

export const TRIGONOMETRY = /* wgsl */ `
// |x| as a number of quarter turns, modulo 4, and an angle within pi / 4 of that. The mantissa is
// multiplied by just those bits of 2 / pi that reach the last two bits of the turns and the fraction.
fn quarter_turns(x: f32) -> vec2<f32> {
  if (abs(x) < 0.785) { return vec2(0, abs(x)); }
  let table = array<u32, 8>(${TWO_OVER_PI});
  let parts = float_parts(x);
  let first = parts.y - 120;
  var window = vec3<u32>();
  for (var i = 0u; i < 3; i++) {
    let word = (first >> 5) + i;
    window[i] = i64_shl(vec2(table[word + 1], table[word]), vec2(first & 31, 0)).y;
  }
  let high = i64_mul(window.yx, vec2(parts.x, 0));
  let turns = i64_add(high, vec2(mul_wide(window.z, parts.x).y, 0));
  let fraction = i64_to_f32(i64_shl(turns, vec2(2, 0)));
  return vec2(f32((turns.y + 0x20000000u) >> 30), fraction * ${Math.PI / 2 ** 65});
}
fn sine_of_turns(turns: vec2<f32>, more: u32) -> f32 {
  let quarter = u32(turns.x) + more;
  let square = turns.y * turns.y;
  let sine = turns.y * ${series("square", 5, (n) => (-1) ** n / factorial(2 * n + 1))};
  let cosine = ${series("square", 6, (n) => (-1) ** n / factorial(2 * n))};
  let value = select(sine, cosine, (quarter & 1) == 1);
  return select(value, -value, (quarter & 2) == 2);
}
fn f32_sin(x: f32) -> f32 {
  return nan_if(!is_finite(x), sine_of_turns(quarter_turns(x), 0) * with_sign(1, x));
}
fn f32_cos(x: f32) -> f32 {
  return nan_if(!is_finite(x), sine_of_turns(quarter_turns(x), 1));
}
fn f32_tan(x: f32) -> f32 {
  let turns = quarter_turns(x);
  return nan_if(!is_finite(x), sine_of_turns(turns, 0) / sine_of_turns(turns, 1) * with_sign(1, x));
}
// The angle of a point in the first quadrant, measured from the nearest multiple of pi / 4.
fn angle(y: f32, x: f32) -> f32 {
  let steep = y > 2.41421356 * x;
  let flat_angle = y < 0.41421356 * x;
  let t = select(select((y - x) / (y + x), y / x, flat_angle), -x / y, steep);
  let square = t * t;
  let nearest = select(select(${Math.PI / 4}, 0.0, flat_angle), ${Math.PI / 2}, steep);
  return nearest + t * ${series("square", 9, (n) => (-1) ** n / (2 * n + 1))};
}
fn f32_atan(x: f32) -> f32 {
  return nan_if(is_nan(x), with_sign(angle(min(abs(x), 1e30), 1), x));
}
fn f32_asin(x: f32) -> f32 {
  let result = angle(abs(x), sqrt((1 - x) * (1 + x)));
  return nan_if(magnitude_bits(x) > 0x3f800000u, with_sign(result, x));
}
fn f32_acos(x: f32) -> f32 {
  return nan_if(magnitude_bits(x) > 0x3f800000u, 2 * angle(sqrt(1 - x), sqrt(1 + x)));
}
`;
