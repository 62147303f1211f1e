/** MXFP4: blocks of fp4 values that share a scale, which is a power of two. */

import type { Instruction } from "../../../../ir/instruction.ts";
import type { Builder } from "../../../../ops/builder.ts";
import * as ops from "../../../../ops/index.ts";
import { fail } from "../../../../util/errors.ts";
import { ceilDiv } from "../../../../util/lists.ts";
import type { ModelNode, OperatorTable } from "../../../node.ts";
import { checkedAxis } from "../../../shared/axes.ts";
import { padTo } from "../../../shared/pad.ts";
import { elementTypeOf } from "../../types.ts";
import { applyScaling, dequantize } from "./scaling.ts";

const FLOAT_EXPONENT_MASK = 0x7f800000;
const LARGEST_POWER_IN_FP4 = 4;
/** The scale of a block of zeros: the smallest that no target flushes to zero. */
const SMALLEST_SCALE = 2 ** -126;
const TIES_TO_EVEN = 2;

/** The scales that bring each block's largest magnitude into fp4's top binade. */
function blockScales(b: Builder, x: Instruction, along: number, blockSize: number): Instruction {
  if (!Number.isInteger(blockSize) || blockSize < 1) fail("the block size must be positive");
  const axis = checkedAxis(along, x.ndim);
  const blocks = ceilDiv(x.lens[axis], blockSize);
  const size = Math.min(blockSize, Math.max(x.lens[axis], 1));
  const whole = padTo(b, x, axis, blocks * size);
  const magnitudes = b.apply(ops.abs(), b.reshape(whole, x.lens.toSpliced(axis, 1, blocks, size)));
  const largest = b.apply(ops.reduceMax({ axes: [axis + 1] }), magnitudes);
  // Clearing the mantissa rounds down to a power of two exactly, which log2 might not.
  const bits = b.apply(ops.bitCast({ target_type: "int32_type" }), largest);
  const exponent = b.map(ops.bitwiseAnd(), bits, FLOAT_EXPONENT_MASK);
  const power = b.apply(ops.bitCast({ target_type: "float_type" }), exponent);
  const scales = b.map(ops.max(), b.div(power, LARGEST_POWER_IN_FP4), SMALLEST_SCALE);
  return b.reshape(scales, x.lens.with(axis, blocks));
}

function dynamicScale(node: ModelNode, b: Builder): Instruction {
  if (elementTypeOf(node.number("output_dtype")) !== "fp4e2m1_type") fail("only fp4 is supported");
  node.choice("scale_selection_method", ["floor"]);
  node.choice("zero_point_selection_method", ["None"]);
  const x = b.convert(node.input(0), "float_type");
  return blockScales(b, x, node.number("group_dim"), node.number("group_size"));
}

function quantizeDequantize(node: ModelNode, b: Builder): Instruction {
  if (node.string("element_dtype") !== "fp4_e2m1") fail("only fp4_e2m1 is supported");
  if (node.number("rounding_mode") !== TIES_TO_EVEN) fail("only ties to even are supported");
  const x = b.convert(node.input(0), "float_type");
  const [axis, blockSize] = [node.number("axis"), node.number("block_size")];
  const scaling = { scale: blockScales(b, x, axis, blockSize), axis, blockSize };
  const quantized = applyScaling(b, ops.quantizeLinear({ out_type: "fp4e2m1_type" }), x, scaling);
  return b.convert(dequantize(b, quantized, scaling), node.input(0).type);
}

export const microscalingOperators: OperatorTable = {
  DynamicScale: dynamicScale,
  MXFixNeuron: quantizeDequantize,
  MXQuantizeDequantize: quantizeDequantize,
};
