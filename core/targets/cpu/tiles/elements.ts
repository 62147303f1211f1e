/**
 * How elements sit in lanes: floats as float32, integers as int32, and bools as all ones or all
 * zeros. Only these types are vectorised.
 */
import type { DType } from "../../../ir/dtype.ts";
import type { Address, Format, Vec } from "../codegen/tile-ir.ts";
import type { Tail, TileBuilder } from "./builder.ts";
import { roundToBfloat } from "./narrow-floats.ts";

const FORMATS: Partial<Record<DType, Format>> = {
  float_type: "word",
  half_type: "half",
  bf16_type: "u16",
  int32_type: "word",
  int16_type: "i16",
  uint16_type: "u16",
  int8_type: "i8",
  uint8_type: "u8",
  bool_type: "u8",
};

export function fitsLane(type: DType): boolean {
  return type in FORMATS;
}

function widen(t: TileBuilder, type: DType, stored: Vec): Vec {
  if (type === "bf16_type") return t.shift("shl", stored, 16);
  return type === "bool_type" ? t.binary("igt", stored, t.bits(0)) : stored;
}

export function loadElements(t: TileBuilder, type: DType, from: Address, tail?: Tail): Vec {
  return widen(t, type, t.load(from, FORMATS[type], tail));
}

export function broadcastElement(t: TileBuilder, type: DType, from: Address): Vec {
  return widen(t, type, t.broadcast(from, FORMATS[type]));
}

/** Floats are rounded to `type` on the way. */
export function storeElements(
  t: TileBuilder,
  type: DType,
  to: Address,
  value: Vec,
  tail?: Tail,
): void {
  let stored = value;
  if (type === "bf16_type") stored = t.shift("shr", roundToBfloat(t, value), 16);
  if (type === "bool_type") stored = t.shift("shr", value, 31);
  t.store(to, stored, FORMATS[type], tail);
}
