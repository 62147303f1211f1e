/** ONNX's attributes as plain values. */
import { Literal } from "../../../ir/literal.ts";
import { Shape } from "../../../ir/shape.ts";
import type { NodeValue } from "../../../ops/index.ts";
import { fail } from "../../../util/errors.ts";
import type { ExternalData } from "./external.ts";
import {
  type AttributeProto,
  messages,
  type SparseTensorProto,
  type TensorProto,
  toBigInt,
  toNumber,
} from "./proto.ts";
import { readSparseTensor, readTensor } from "./tensor.ts";

const Kind = messages.AttributeProto.AttributeType;

export function readAttribute(proto: AttributeProto, external: ExternalData): NodeValue {
  if (proto.t) return readTensor(proto.t as TensorProto, external);
  if (proto.sparseTensor) {
    return readSparseTensor(proto.sparseTensor as SparseTensorProto, external);
  }
  // The earliest models do not say which field holds the value.
  const holds = (kind: number, field: string): boolean =>
    proto.type ? proto.type === kind : Object.hasOwn(proto, field);
  if (holds(Kind.FLOAT, "f")) return proto.f;
  if (holds(Kind.INT, "i")) return toNumber(proto.i);
  if (holds(Kind.STRING, "s")) return textOf(proto.s);
  if (proto.floats.length > 0) return proto.floats;
  return proto.strings.length > 0 ? proto.strings.map(textOf) : proto.ints.map(toNumber);
}

/** The value of a Constant node whose attribute `name` holds bare numbers, and not a tensor. */
export function bareConstant(name: string, proto: AttributeProto): Literal | undefined {
  const { f, floats, i, ints } = proto;
  switch (name) {
    case "value_float":
      return Literal.from(new Shape("float_type"), [f]);
    case "value_floats":
      return Literal.from(new Shape("float_type", [floats.length]), floats);
    case "value_int":
      return Literal.from(new Shape("int64_type"), [toBigInt(i)]);
    case "value_ints":
      return Literal.from(new Shape("int64_type", [ints.length]), ints.map(toBigInt));
    case "value_string":
    case "value_strings":
      return fail("string tensors are not supported");
    default:
      return undefined;
  }
}

function textOf(bytes: Uint8Array): string {
  return new TextDecoder().decode(Uint8Array.from(bytes));
}
