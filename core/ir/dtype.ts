/** Element types, under MIGraphX's names and numbers. */
import { fail } from "../util/errors.ts";
import { type Codec, type MinifloatFormat, minifloat, powerOfTwo } from "./minifloat.ts";

export type NumberArray =
  | Float32Array
  | Float64Array
  | Int8Array
  | Uint8Array
  | Int16Array
  | Uint16Array
  | Int32Array
  | Uint32Array;
export type TypedArray = NumberArray | BigInt64Array | BigUint64Array;
export type Scalar = number | bigint;

interface ArrayClass {
  new (length: number): TypedArray;
  new (buffer: ArrayBufferLike, byteOffset: number, length: number): TypedArray;
  readonly BYTES_PER_ELEMENT: number;
}

export interface TypeInfo {
  readonly code: number;
  readonly kind: "bool" | "float" | "signed" | "unsigned";
  /** The width of the value. Types under 8 bits still take a byte for each element. */
  readonly bits: number;
  readonly bytes: number;
  readonly array: ArrayClass;
  /** Present where the array holds bit patterns and not values. */
  readonly codec?: Codec;
}

function plain(code: number, kind: TypeInfo["kind"], array: ArrayClass, bits?: number): TypeInfo {
  const bytes = array.BYTES_PER_ELEMENT;
  return { code, kind, bits: bits ?? bytes * 8, bytes, array, codec: undefined };
}

function narrow(
  code: number,
  exponentBits: number,
  mantissaBits: number,
  specials: MinifloatFormat["specials"],
): TypeInfo {
  const bits = 1 + exponentBits + mantissaBits;
  const bias = 2 ** (exponentBits - 1) - (specials === "fnuz" ? 0 : 1);
  const codec = minifloat({ exponentBits, mantissaBits, bias, specials });
  return { ...plain(code, "float", bits > 8 ? Uint16Array : Uint8Array, bits), codec };
}

export const TYPES = {
  bool_type: plain(0, "bool", Uint8Array, 1),
  half_type: narrow(1, 5, 10, "ieee"),
  float_type: plain(2, "float", Float32Array),
  double_type: plain(3, "float", Float64Array),
  uint8_type: plain(4, "unsigned", Uint8Array),
  int8_type: plain(5, "signed", Int8Array),
  uint16_type: plain(6, "unsigned", Uint16Array),
  int16_type: plain(7, "signed", Int16Array),
  int32_type: plain(8, "signed", Int32Array),
  int64_type: plain(9, "signed", BigInt64Array),
  uint32_type: plain(10, "unsigned", Uint32Array),
  uint64_type: plain(11, "unsigned", BigUint64Array),
  fp8e4m3fnuz_type: narrow(12, 4, 3, "fnuz"),
  fp8e4m3fn_type: narrow(13, 4, 3, "fn"),
  fp8e5m2_type: narrow(14, 5, 2, "ieee"),
  bf16_type: narrow(15, 8, 7, "ieee"),
  fp8e5m2fnuz_type: narrow(16, 5, 2, "fnuz"),
  tuple_type: plain(17, "unsigned", Uint8Array),
  fp4x2_type: plain(18, "unsigned", Uint8Array),
  // ONNX has these and MIGraphX does not, so their numbers are ours.
  int4_type: plain(32, "signed", Int8Array, 4),
  uint4_type: plain(33, "unsigned", Uint8Array, 4),
  int2_type: plain(34, "signed", Int8Array, 2),
  uint2_type: plain(35, "unsigned", Uint8Array, 2),
  fp4e2m1_type: narrow(36, 2, 1, "none"),
  fp8e8m0_type: { ...plain(37, "float", Uint8Array), codec: powerOfTwo },
} satisfies Record<string, TypeInfo>;

export type DType = keyof typeof TYPES;

const NAMES = Object.keys(TYPES) as DType[];

/** A type from its name (`float_type`), its alias (`float`, `int32_t`) or its number. */
export function parseType(type: unknown): DType {
  if (typeof type === "string" && Object.hasOwn(TYPES, type)) return type as DType;
  const alias = `${String(type).replace(/^migraphx::fp8::|_t$/g, "")}_type`;
  const found = NAMES.find((name) => name === alias || TYPES[name].code === type);
  return found ?? fail(`Unknown element type: ${String(type)}`);
}

export function isFloat(type: DType): boolean {
  return TYPES[type].kind === "float";
}

export function isInteger(type: DType): boolean {
  return TYPES[type].kind === "signed" || TYPES[type].kind === "unsigned";
}

/** Whether the type's values are bigints. */
export function isBigInt(type: DType): boolean {
  return type === "int64_type" || type === "uint64_type";
}

/** The lowest and the highest finite value, exactly. */
export function limitsOf(type: DType): [Scalar, Scalar] {
  const { kind, bits, codec } = TYPES[type];
  if (kind === "float") {
    const max = codec?.max ?? (bits === 32 ? 3.4028234663852886e38 : Number.MAX_VALUE);
    return [-max, max];
  }
  const low = kind === "signed" ? -(1n << BigInt(bits - 1)) : 0n;
  const high = low + (1n << BigInt(bits)) - 1n;
  return bits === 64 ? [low, high] : [Number(low), Number(high)];
}

/**
 * How any value becomes a value of `type`. Floats round to nearest. Integers drop the fraction and
 * wrap, and take NaN and infinity as 0.
 */
export function rounderFor(type: DType): (value: Scalar) => Scalar {
  const { kind, bits, codec } = TYPES[type];
  if (kind === "bool") return (value) => (Number(value) === 0 ? 0 : 1);
  if (codec) return (value) => codec.decode(codec.encode(Number(value)));
  if (kind === "float") return bits === 32 ? (value) => Math.fround(Number(value)) : Number;
  const wrap = kind === "signed" ? BigInt.asIntN : BigInt.asUintN;
  if (bits === 64) return (value) => wrap(64, truncate(value));
  const shift = 32 - bits;
  return (value) => {
    if (typeof value === "bigint") return Number(wrap(bits, value));
    return kind === "signed" ? (value << shift) >> shift : (value << shift) >>> shift;
  };
}

function truncate(value: Scalar): bigint {
  if (typeof value === "bigint") return value;
  return Number.isFinite(value) ? BigInt(Math.trunc(value)) : 0n;
}

export function bytesOf(data: TypedArray): Uint8Array {
  return new Uint8Array(data.buffer, data.byteOffset, data.byteLength);
}

/** The same memory, seen as elements of `type`. It must be aligned for them. */
export function viewAs(type: DType, data: TypedArray): TypedArray {
  const { array, bytes } = TYPES[type];
  return new array(data.buffer, data.byteOffset, data.byteLength / bytes);
}
