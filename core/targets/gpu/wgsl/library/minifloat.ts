/** `decode_T` and `encode_T` for each narrow float. They use integers, so every device agrees. */
import { TYPES } from "../../../../ir/dtype.ts";
import type { Codec, MinifloatFormat } from "../../../../ir/minifloat.ts";

function conversions(type: string, codec: Codec, format: MinifloatFormat): string {
  const { exponentBits, mantissaBits, bias, specials } = format;
  const signShift = 31 - exponentBits - mantissaBits;
  const signBit = 1 << (exponentBits + mantissaBits);
  const [largest, overflow, nan] = [codec.max, Infinity, Number.NaN].map(codec.encode);
  const dropped = 23 - mantissaBits;
  const rebias = 127 - bias;
  const normal = `(code << ${dropped}) + ${rebias * 2 ** 23}u`;
  const denormal = rebias === 0 ? normal : `bitcast<u32>(f32(code) * ${codec.decode(1)}f)`;
  const isNan = { ieee: `code > ${overflow}`, fn: `code == ${nan}`, fnuz: `bits == ${nan}` };
  const encoded = specials === "fnuz" ? "select(signed_code, 0u, code == 0)" : "signed_code";
  return /* wgsl */ `
fn decode_${type}(bits: u32) -> f32 {
  let code = bits & ${signBit - 1};
  let finite = select(${normal}, ${denormal}, code < ${1 << mantissaBits});
  let size = select(finite, 0x7f800000u, code > ${largest});
  let value = from_bits(size | ((bits & ${signBit}) << ${signShift}));
  return ${specials === "none" ? "value" : `nan_if(${isNan[specials]}, value)`};
}
fn encode_${type}(x: f32) -> u32 {
  let parts = float_parts(x);
  let exponent = max(parts.y, ${rebias + 1}u);
  let shift = min(${dropped} + exponent - parts.y, 31u);
  let steps = (parts.x + (1u << (shift - 1)) - 1 + ((parts.x >> shift) & 1)) >> shift;
  let code = ((exponent - ${rebias + 1}) << ${mantissaBits}) + steps;
  let sign_bit = (bitcast<u32>(x) >> ${signShift}) & ${signBit};
  let signed_code = sign_bit | select(code, ${overflow}u, code > ${largest});
  return select(${encoded}, ${nan}u, is_nan(x));
}`;
}

export const MINIFLOAT_FUNCTIONS = Object.entries(TYPES)
  .map(([type, { codec }]) => (codec?.format ? conversions(type, codec, codec.format) : ""))
  .join("");
