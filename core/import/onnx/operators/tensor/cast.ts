import { type DType, isFloat, isInteger, limitsOf, TYPES } from "../../../../ir/dtype.ts";
import type { Instruction } from "../../../../ir/instruction.ts";
import type { Builder } from "../../../../ops/builder.ts";
import * as ops from "../../../../ops/index.ts";
import type { ModelNode, OperatorTable } from "../../../node.ts";
import { isEqual, isGreater, isLess } from "../../../shared/compare.ts";
import { widened } from "../../../shared/precision.ts";
import { elementTypeOf } from "../../types.ts";

/** Opset 1 names the type. Its number is its place here. */
const TYPE_NAMES =
  "UNDEFINED FLOAT UINT8 INT8 UINT16 INT16 INT32 INT64 STRING BOOL FLOAT16 DOUBLE UINT32 UINT64";

function targetType(node: ModelNode): DType {
  if (typeof node.attrs.attributes.to !== "string") return elementTypeOf(node.number("to"));
  const names = TYPE_NAMES.split(" ");
  return elementTypeOf(names.indexOf(node.choice("to", names)));
}

/** `convert` gives the nearest power of two. The other modes move that by one where it is wrong. */
function toPowerOfTwo(node: ModelNode, b: Builder, x: Instruction): Instruction {
  const mode = node.choice("round_mode", ["up", "down", "nearest"]);
  const magnitude = b.apply(ops.abs(), x);
  const held = b.map(ops.clip(), magnitude, 2 ** -127, 2 ** 127);
  let power = b.convert(b.convert(held, "fp8e8m0_type"), x.type);
  if (mode === "up") power = b.map(ops.where(), isLess(b, power, held), b.mul(power, 2), power);
  if (mode === "down") {
    power = b.map(ops.where(), isGreater(b, power, held), b.div(power, 2), power);
  }
  if (!node.flag("saturate", true)) {
    power = b.map(ops.where(), isEqual(b, held, magnitude), power, Number.NaN);
  }
  return b.convert(power, "fp8e8m0_type");
}

/**
 * Unlike wider integers, these are rounded. ONNX leaves a value that is out of range undefined; it
 * becomes 0, as in ONNX's reference evaluator.
 */
function toNarrowInteger(b: Builder, x: Instruction, type: DType): Instruction {
  const whole = b.apply(ops.nearbyint(), widened(b, x));
  const inRange = isEqual(b, whole, b.map(ops.clip(), whole, ...limitsOf(type)));
  return b.convert(b.map(ops.where(), inRange, whole, 0), type);
}

function cast(node: ModelNode, b: Builder, type: DType): Instruction {
  const x = node.input(0);
  const { bits } = TYPES[type];
  if (x.type === type) return x;
  if (isInteger(type) && bits < 8 && isFloat(x.type)) return toNarrowInteger(b, x, type);
  if (!isFloat(type) || bits !== 8) return b.convert(x, type);
  const wide = x.type === "double_type" ? x : b.convert(x, "float_type");
  if (type === "fp8e8m0_type") return toPowerOfTwo(node, b, wide);
  const saturates = node.flag("saturate", true);
  return b.convert(saturates ? b.map(ops.clip(), wide, ...limitsOf(type)) : wide, type);
}

/** For types whose byte in memory is not just their bits: the unsigned type that does hold those. */
const BIT_HOLDERS: Partial<Record<DType, DType>> = {
  bool_type: "uint8_type",
  int4_type: "uint4_type",
  int2_type: "uint2_type",
};

function bitCast(b: Builder, x: Instruction, type: DType): Instruction {
  const [from, to] = [x.type, type].map((it) => BIT_HOLDERS[it] ?? it);
  const bits = b.convert(x, from);
  return b.convert(from === to ? bits : b.apply(ops.bitCast({ target_type: to }), bits), type);
}

export const castOperators: OperatorTable = {
  Cast: (node, b) => cast(node, b, targetType(node)),
  CastLike: (node, b) => cast(node, b, node.input(1).type),
  BitCast: (node, b) => bitCast(b, node.input(0), targetType(node)),
};
