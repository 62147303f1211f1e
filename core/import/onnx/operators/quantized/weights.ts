/** Float operators whose weights are stored in blocks of a few bits each. */
import { isFloat } from "../../../../ir/dtype.ts";
import type { Instruction } from "../../../../ir/instruction.ts";
import type { Builder } from "../../../../ops/builder.ts";
import * as ops from "../../../../ops/index.ts";
import { fail } from "../../../../util/errors.ts";
import { ceilDiv } from "../../../../util/lists.ts";
import type { ModelNode, OperatorTable } from "../../../node.ts";
import { checkedAxis } from "../../../shared/axes.ts";
import { lensWithinLimits } from "../../../shared/reader/limits.ts";
import { elementTypeOf } from "../../types.ts";
import { dequantize } from "./scaling.ts";

/** bitsandbytes' 4-bit formats, by `quant_type`: FP4, and NF4's quantiles of a normal variable. */
const FP4_MAGNITUDES = [0, 1 / 192, 2 / 3, 1, 1 / 3, 1 / 2, 1 / 6, 1 / 4];
const CODEBOOKS = [
  [...FP4_MAGNITUDES, ...FP4_MAGNITUDES.map((magnitude) => -magnitude)],
  [
    -1, -0.6961928009986877, -0.5250730514526367, -0.39491748809814453, -0.28444138169288635,
    -0.18477343022823334, -0.09105003625154495, 0, 0.07958029955625534, 0.16093020141124725,
    0.24611230194568634, 0.33791524171829224, 0.44070982933044434, 0.5626170039176941,
    0.7229568362236023, 1,
  ],
];

function positive(node: ModelNode, name: string, fallback?: number): number {
  const value = node.number(name, fallback);
  return Number.isInteger(value) && value > 0 ? value : fail(`${name} must be positive`);
}

/** Each byte divided by each of `divisors`, keeping `bits` bits, along the last axis. */
function bitFields(b: Builder, bytes: Instruction, bits: number, divisors: number[]): Instruction {
  const shifted = b.div(b.reshape(bytes, [...bytes.lens, 1]), b.tensor("uint8_type", divisors));
  const lens = bytes.lens.with(-1, bytes.lens[bytes.ndim - 1] * divisors.length);
  return b.reshape(b.map(ops.bitwiseAnd(), shifted, 2 ** bits - 1), lens);
}

/** A byte for each value along the last axis. The first of several has a byte's low bits. */
function unpack(b: Builder, bytes: Instruction, bits: number): Instruction {
  if (bytes.type !== "uint8_type" || bytes.ndim === 0) fail("packed values must be a uint8 tensor");
  if (bits === 8) return bytes;
  if (bits === 4) return b.apply(ops.unpackInt4(), bytes);
  return bits === 2 ? bitFields(b, bytes, 2, [1, 4, 16, 64]) : fail("bits must be 2, 4 or 8");
}

function asRows(b: Builder, x: Instruction, rows: number): Instruction {
  return b.reshape(x, [rows, Math.floor(x.shape.elements / rows)]);
}

function matMulNBits(node: ModelNode, b: Builder): Instruction {
  const [n, k, blockSize] = ["N", "K", "block_size"].map((name) => positive(node, name));
  const [bits, blocks] = [node.number("bits", 4), ceilDiv(k, blockSize)];
  if (node.flag("weight_prepacked")) fail("weights packed for a particular GPU are not supported");
  const values = b.slice(unpack(b, asRows(b, node.input(1), n), bits), 1, 0, k);
  const scale = b.reshape(node.input(2), [n, blocks]);
  const [stored, groups, bias] = [3, 4, 5].map((index) => node.optionalInput(index));
  let zeroPoint = stored
    ? asRows(b, stored, n)
    : b.scalar("uint8_type", 2 ** (bits - 1), scale.lens);
  if (stored && !isFloat(stored.type)) {
    zeroPoint = b.slice(unpack(b, zeroPoint, bits), 1, 0, blocks);
  }
  // g_idx names each column's block.
  const byColumn = (it: Instruction): Instruction =>
    groups ? b.apply(ops.gather({ axis: 1 }), it, b.slice(groups, 0, 0, k)) : it;
  const weights = dequantize(b, b.convert(values, zeroPoint.type), {
    scale: byColumn(scale),
    zeroPoint: byColumn(zeroPoint),
    blockSize: groups ? 1 : blockSize,
  });
  const y = b.matmul(node.input(0), b.transpose(weights, [1, 0]));
  return bias ? b.add(y, bias) : y;
}

function matMulBnb4(node: ModelNode, b: Builder): Instruction {
  const [n, k, blockSize] = ["N", "K", "block_size"].map((name) => positive(node, name));
  const codebook = CODEBOOKS[node.number("quant_type")] ?? fail("quant_type must be 0 or 1");
  const [bytes, scale] = [1, 2].map((index) => asRows(b, node.input(index), 1));
  // Here the first of two values has a byte's high bits.
  const codes = b.slice(bitFields(b, bytes, 4, [16, 1]), 1, 0, n * k);
  const levels = b.tensor(scale.type, codebook);
  const values = b.apply(ops.gather(), levels, b.convert(codes, "int32_type"));
  const weights = b.reshape(dequantize(b, values, { scale, blockSize }), [n, k]);
  const right = node.flag("transB", true) ? b.transpose(weights, [1, 0]) : weights;
  return b.matmul(node.input(0), right);
}

/** Gathers first where it can, so that only the rows in use are dequantized. */
function gatherBlockQuantized(node: ModelNode, b: Builder): Instruction {
  const [data, indices, stored] = [node.input(0), node.input(1), node.optionalInput(3)];
  const gatherAxis = checkedAxis(node.number("gather_axis", 0), data.ndim);
  const quantizeAxis = checkedAxis(node.number("quantize_axis", 1), data.ndim);
  const gather = (it: Instruction): Instruction =>
    b.apply(ops.gather({ axis: gatherAxis }), it, indices);
  const gathersFirst = gatherAxis < quantizeAxis;
  const select = (it: Instruction): Instruction => (gathersFirst ? gather(it) : it);
  const scale = select(node.input(2));
  let [values, zeroPoint] = [select(data), stored && select(stored)];
  const axis = quantizeAxis + values.ndim - data.ndim;
  if (data.type === "uint8_type") {
    const bits = node.number("bits", 4);
    values = unpack(b, values, bits);
    zeroPoint = zeroPoint
      ? b.slice(unpack(b, zeroPoint, bits), -1, 0, scale.lens[scale.ndim - 1])
      : b.scalar("uint8_type", 2 ** (bits - 1), scale.lens);
  }
  const blockSize = positive(node, "block_size", 128);
  const result = dequantize(b, values, { scale, zeroPoint, axis, blockSize });
  return gathersFirst ? result : gather(result);
}

function dequantizePacked(node: ModelNode, b: Builder): Instruction {
  const formats = Object.keys(ops.BLOCK_FORMATS).map((name) => `gguf:${name}`);
  if (!node.has("format")) fail("attribute format is missing");
  const format = node.choice("format", formats).replace("gguf:", "");
  const values = b.apply(ops.dequantizeBlocks({ format }), node.input(0));
  const type = elementTypeOf(node.number("output_dtype", 1));
  return b.convert(b.reshape(values, lensWithinLimits(node.numbers("shape"))), type);
}

export const weightOperators: OperatorTable = {
  DequantizePacked: dequantizePacked,
  "com.microsoft::GatherBlockQuantized": gatherBlockQuantized,
  "com.microsoft::MatMulBnb4": matMulBnb4,
  "com.microsoft::MatMulNBits": matMulNBits,
};
