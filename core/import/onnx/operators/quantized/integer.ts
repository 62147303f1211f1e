/** Exact integer products. Operands are widened to int16, which holds them less any zero point. */

import type { Instruction } from "../../../../ir/instruction.ts";
import { broadcastLens } from "../../../../ir/shape.ts";
import type { Builder } from "../../../../ops/builder.ts";
import * as ops from "../../../../ops/index.ts";
import { fail } from "../../../../util/errors.ts";
import type { ModelNode, OperatorTable } from "../../../node.ts";
import { convolutionAttrs } from "../nn/convolution.ts";
import { dynamicQuantize } from "./linear.ts";
import { alignTo } from "./scaling.ts";

/** A quantized tensor and its zero point. */
type Operand = readonly [values: Instruction, zeroPoint: Instruction | undefined];

export function operandAt(node: ModelNode, values: number, zeroPoint: number): Operand {
  return [node.input(values), node.optionalInput(zeroPoint)];
}

function centered(b: Builder, [x, zeroPoint]: Operand, axis: number): Instruction {
  if (x.type !== "int8_type" && x.type !== "uint8_type") {
    fail(`needs int8 or uint8, but got ${x.type}`);
  }
  const wide = b.convert(x, "int16_type");
  if (!zeroPoint) return wide;
  const offset = b.convert(alignTo(b, zeroPoint, x, axis), "int16_type");
  return b.sub(wide, b.broadcast(offset, x.lens));
}

/** As numpy's `matmul`. A list of zero points is by row on the left, and by column on the right. */
export function integerMatmul(b: Builder, left: Operand, right: Operand): Instruction {
  const [x, y] = [centered(b, left, -2), centered(b, right, -1)];
  if (x.ndim === 0 || y.ndim === 0) fail("cannot multiply a scalar as a matrix");
  const rows = x.ndim === 1 ? b.reshape(x, [1, ...x.lens]) : x;
  const columns = y.ndim === 1 ? b.reshape(y, [...y.lens, 1]) : y;
  const batch = broadcastLens(x.lens.slice(0, -2), y.lens.slice(0, -2));
  const inputs = [rows, columns].map((it) => b.broadcast(it, [...batch, ...it.lens.slice(-2)]));
  const lens = [...batch, ...x.lens.slice(-2, -1), ...y.lens.slice(1).slice(-1)];
  return b.reshape(b.apply(ops.quantDot(), ...inputs), lens);
}

function convInteger(node: ModelNode, b: Builder): Instruction {
  const [x, w] = [centered(b, operandAt(node, 0, 2), 1), centered(b, operandAt(node, 1, 3), 0)];
  return b.apply(ops.quantConvolution(convolutionAttrs(node, x, w)), x, w);
}

/** The product as floats of the scales' type, with a bias if there is one. */
export function rescaled(
  b: Builder,
  product: Instruction,
  scales: readonly Instruction[],
  bias: Instruction | undefined,
): Instruction {
  const [rows, columns] = scales.map((it, i) =>
    b.convert(alignTo(b, it, product, i - 2), "float_type"),
  );
  const scaled = b.mul(b.convert(product, "float_type"), b.mul(rows, columns));
  const y = b.convert(scaled, scales[1].type);
  return bias ? b.add(y, bias) : y;
}

export const integerOperators: OperatorTable = {
  ConvInteger: convInteger,
  MatMulInteger: (node, b) => integerMatmul(b, operandAt(node, 0, 2), operandAt(node, 1, 3)),

  "com.microsoft::MatMulIntegerToFloat"(node, b) {
    const product = integerMatmul(b, operandAt(node, 0, 4), operandAt(node, 1, 5));
    return rescaled(b, product, [node.input(2), node.input(3)], node.optionalInput(6));
  },
  "com.microsoft::DynamicQuantizeMatMul"(node, b) {
    const [quantized, scale, zeroPoint] = dynamicQuantize(b, node.input(0));
    const product = integerMatmul(b, [quantized, zeroPoint], operandAt(node, 1, 3));
    return rescaled(b, product, [scale, node.input(2)], node.optionalInput(4));
  },
};
