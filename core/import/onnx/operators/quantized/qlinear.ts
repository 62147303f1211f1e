/**
 * Operators on quantized tensors. Each is spelled as dequantize, the float operator, quantize: the
 * form that QDQ models have already, so that one pass can give both of them integer kernels.
 */
import type { Instruction } from "../../../../ir/instruction.ts";
import { broadcastLens } from "../../../../ir/shape.ts";
import type { Builder } from "../../../../ops/builder.ts";
import * as ops from "../../../../ops/index.ts";
import { fail } from "../../../../util/errors.ts";
import { range } from "../../../../util/lists.ts";
import type { ModelNode, OperatorImporter, OperatorTable } from "../../../node.ts";
import { toChannelsFirst, toChannelsLast } from "../../../shared/channels.ts";
import { applyScaling, dequantize } from "./scaling.ts";

/** The opset whose float operators have the attributes that these take. */
const FLOAT_OPSET = 13;

function scaleAt(node: ModelNode, b: Builder, index: number): Instruction {
  return b.convert(node.input(index), "float_type");
}

/** The input at `index`, which its scale and its zero point follow, as floats. */
function operand(node: ModelNode, b: Builder, index: number, axis?: number): Instruction {
  const [scale, zeroPoint] = [scaleAt(node, b, index + 1), node.optionalInput(index + 2)];
  return dequantize(b, node.input(index), { scale, zeroPoint, axis });
}

/** Quantizes by the scale at `index` and the zero point after it. */
function result(node: ModelNode, b: Builder, y: Instruction, index: number): Instruction {
  const [scale, zeroPoint] = [scaleAt(node, b, index), node.optionalInput(index + 1)];
  const op = ops.quantizeLinear({ out_type: zeroPoint ? undefined : node.input(0).type });
  return applyScaling(b, op, y, { scale, zeroPoint });
}

/** Applies the float operator with the node's attributes, in the layout that the node names. */
function floatOperator(
  node: ModelNode,
  b: Builder,
  opType: string,
  [x, ...others]: readonly Instruction[],
): Instruction {
  const channelsLast = node.flag("channels_last");
  const inputs = [channelsLast ? toChannelsFirst(b, x) : x, ...others];
  const y = node.emit(opType, inputs, node.attrs.attributes, node.number("opset", FLOAT_OPSET));
  return channelsLast ? toChannelsLast(b, y) : y;
}

function unary(opType: string): OperatorImporter {
  return (node, b) => result(node, b, floatOperator(node, b, opType, [operand(node, b, 0)]), 3);
}

function binary(method: "add" | "mul"): OperatorImporter {
  return (node, b) => result(node, b, b[method](operand(node, b, 0), operand(node, b, 3)), 6);
}

/** An int32 bias has the scale of the products that it is added to. */
function productScale(node: ModelNode, b: Builder): Instruction {
  return b.mul(scaleAt(node, b, 1), scaleAt(node, b, 4));
}

function convolution(node: ModelNode, b: Builder): Instruction {
  const inputs = [operand(node, b, 0), operand(node, b, 3, 0)];
  const bias = node.optionalInput(8);
  if (bias) inputs.push(dequantize(b, bias, { scale: productScale(node, b), axis: 0 }));
  return result(node, b, floatOperator(node, b, "Conv", inputs), 6);
}

function matMul(node: ModelNode, b: Builder): Instruction {
  const inputs = [operand(node, b, 0, -2), operand(node, b, 3, -1)];
  return result(node, b, floatOperator(node, b, "MatMul", inputs), 6);
}

function gemm(node: ModelNode, b: Builder): Instruction {
  const inputs = [operand(node, b, 0), operand(node, b, 3, node.flag("transB") ? 0 : 1)];
  const bias = node.optionalInput(6);
  if (bias) {
    const scale = productScale(node, b);
    const stretched = b.broadcast(bias, broadcastLens(bias.lens, scale.lens));
    inputs.push(dequantize(b, stretched, { scale, axis: -1 }));
  }
  // The bias is added before alpha is applied.
  const attributes = { ...node.attrs.attributes, beta: node.number("alpha", 1) };
  const y = node.emit("Gemm", inputs, attributes, FLOAT_OPSET);
  return node.optionalInput(7) ? result(node, b, y, 7) : y;
}

function concat(node: ModelNode, b: Builder): Instruction {
  const count = (node.operands.length - 2) / 3;
  if (count < 1 || !Number.isInteger(count)) fail("each input needs a scale and a zero point");
  const parts = range(count).map((i) => operand(node, b, 2 + 3 * i));
  return result(node, b, b.concat(parts, node.number("axis")), 0);
}

export const qlinearOperators: OperatorTable = {
  QLinearConv: convolution,
  QLinearMatMul: matMul,

  "com.microsoft::QGemm": gemm,
  "com.microsoft::QLinearAdd": binary("add"),
  "com.microsoft::QLinearAveragePool": unary("AveragePool"),
  "com.microsoft::QLinearConcat": concat,
  "com.microsoft::QLinearGlobalAveragePool": unary("GlobalAveragePool"),
  "com.microsoft::QLinearLeakyRelu": unary("LeakyRelu"),
  "com.microsoft::QLinearMul": binary("mul"),
  "com.microsoft::QLinearSigmoid": unary("Sigmoid"),
  "com.microsoft::QLinearSoftmax": unary("Softmax"),
  "com.microsoft::QLinearWhere": (node, b) =>
    result(node, b, b.map(ops.where(), node.input(0), operand(node, b, 1), operand(node, b, 4)), 7),
};
