/** TensorFlow's element types. */
import type { DType } from "../../ir/dtype.ts";
import { fail } from "../../util/errors.ts";
import type { ModelNode } from "../node.ts";

export const INT32_TYPE = 3;
export const RESOURCE_TYPE = 20;

/** By their number in `DataType`. */
const ELEMENT_TYPES: Readonly<Record<number, DType>> = {
  1: "float_type",
  2: "double_type",
  3: "int32_type",
  4: "uint8_type",
  5: "int16_type",
  6: "int8_type",
  9: "int64_type",
  10: "bool_type",
  14: "bf16_type",
  17: "uint16_type",
  19: "half_type",
  22: "uint32_type",
  23: "uint64_type",
};

const REFUSED_TYPES: Readonly<Record<number, string>> = {
  0: "the element type is missing",
  7: "string tensors are not supported: name a later node in map_input_dims to start there",
  8: "complex tensors are not supported",
  18: "complex tensors are not supported",
};

export function elementTypeOf(code: number): DType {
  return (
    ELEMENT_TYPES[code] ?? fail(REFUSED_TYPES[code] ?? `element type ${code} is not supported`)
  );
}

export function typeAttribute(node: ModelNode, name: string, fallback?: DType): DType {
  return fallback && !node.has(name) ? fallback : elementTypeOf(node.number(name));
}
