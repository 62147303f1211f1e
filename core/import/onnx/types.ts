/** ONNX's element types. */
import type { DType } from "../../ir/dtype.ts";
import { fail } from "../../util/errors.ts";

/** By their number in `TensorProto.DataType`. */
const ELEMENT_TYPES: Readonly<Record<number, DType>> = {
  1: "float_type",
  2: "uint8_type",
  3: "int8_type",
  4: "uint16_type",
  5: "int16_type",
  6: "int32_type",
  7: "int64_type",
  9: "bool_type",
  10: "half_type",
  11: "double_type",
  12: "uint32_type",
  13: "uint64_type",
  16: "bf16_type",
  17: "fp8e4m3fn_type",
  18: "fp8e4m3fnuz_type",
  19: "fp8e5m2_type",
  20: "fp8e5m2fnuz_type",
  21: "uint4_type",
  22: "int4_type",
  23: "fp4e2m1_type",
  24: "fp8e8m0_type",
  25: "uint2_type",
  26: "int2_type",
};

const REFUSED_TYPES: Readonly<Record<number, string>> = {
  0: "the element type is missing",
  8: "string tensors are not supported",
  14: "complex tensors are not supported",
  15: "complex tensors are not supported",
};

export function elementTypeOf(code: number): DType {
  return ELEMENT_TYPES[code] ?? fail(REFUSED_TYPES[code] ?? `unknown element type ${code}`);
}

export function elementCodeOf(type: DType): number {
  const [code] = Object.entries(ELEMENT_TYPES).find(([, it]) => it === type) ?? [];
  return Number(code ?? fail(`ONNX has no ${type}`));
}
