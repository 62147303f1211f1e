/**
 * How each element type is held while a shader works on it. Narrow floats are f32, narrow integers
 * and bools are i32 or u32, and 64-bit types are a pair of words, low first.
 */
import { type DType, type Scalar, TYPES } from "../../../ir/dtype.ts";
import { type Code, unsigned } from "./code.ts";
import type { Shader } from "./shader.ts";

export type Register = "f32" | "i32" | "u32" | "vec2<u32>";

export function registerOf(type: DType): Register {
  const { kind, bytes } = TYPES[type];
  if (bytes === 8) return "vec2<u32>";
  if (kind === "float") return "f32";
  return kind === "signed" ? "i32" : "u32";
}

/** Whether shaders can do arithmetic on the type. They can move any. */
export function isComputable(type: DType): boolean {
  return type !== "double_type" && type !== "fp8e8m0_type";
}

/** The value that stored bits stand for. */
export function decode(shader: Shader, type: DType, bits: Code): Code {
  if (TYPES[type].codec) return shader.call(`decode_${type}`, bits);
  const register = registerOf(type);
  return register === "f32" || register === "i32" ? `bitcast<${register}>(${bits})` : bits;
}

/** The bits to store for a value. A narrow float is rounded. */
export function encode(shader: Shader, type: DType, value: Code): Code {
  if (TYPES[type].codec) return shader.call(`encode_${type}`, value);
  const register = registerOf(type);
  return register === "f32" || register === "i32" ? `bitcast<u32>(${value})` : value;
}

/** It is never a constant expression, in which WGSL forbids infinities, NaNs and overflow. */
export function constant(shader: Shader, type: DType, value: Scalar): Code {
  const register = registerOf(type);
  if (register === "vec2<u32>") {
    const [low, high] = new Uint32Array(BigInt64Array.of(BigInt(value)).buffer);
    return shader.let(`vec2(${unsigned(low)}, ${unsigned(high)})`);
  }
  if (register === "f32") {
    const [bits] = new Uint32Array(Float32Array.of(Number(value)).buffer);
    return shader.let(`bitcast<f32>(${shader.word(bits)})`);
  }
  const bits = Number(value) >>> 0;
  // A byte is usually a zero point, which differs from layer to layer.
  return shader.let(`${register}(${TYPES[type].bits === 8 ? shader.word(bits) : unsigned(bits)})`);
}
