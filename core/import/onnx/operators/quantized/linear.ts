/** QuantizeLinear, DequantizeLinear and DynamicQuantizeLinear. */

import { type DType, isFloat } from "../../../../ir/dtype.ts";
import type { Instruction } from "../../../../ir/instruction.ts";
import type { Builder } from "../../../../ops/builder.ts";
import * as ops from "../../../../ops/index.ts";
import { fail } from "../../../../util/errors.ts";
import { range } from "../../../../util/lists.ts";
import type { ModelNode, OperatorTable } from "../../../node.ts";
import { isEqual } from "../../../shared/compare.ts";
import { elementTypeOf } from "../../types.ts";
import { applyScaling, dequantize, quantize, type Scaling } from "./scaling.ts";

function optionalType(node: ModelNode, name: string): DType | undefined {
  const code = node.number(name, 0);
  return code === 0 ? undefined : elementTypeOf(code);
}

function scalingOf(node: ModelNode, b: Builder, type: DType): Scaling {
  const blockSize = node.number("block_size", 0);
  if (blockSize < 0) fail("block_size must not be negative");
  const scale = b.convert(node.input(1), type);
  return { scale, zeroPoint: node.optionalInput(2), axis: node.number("axis", 1), blockSize };
}

function quantizeLinear(node: ModelNode, b: Builder): Instruction {
  const [x, scale, zeroPoint] = [node.input(0), node.input(1), node.optionalInput(2)];
  const stated = optionalType(node, "output_dtype");
  const type = stated ?? zeroPoint?.type ?? "uint8_type";
  if (zeroPoint && zeroPoint.type !== type) fail("output_dtype differs from the zero point's type");
  const precision = optionalType(node, "precision");
  const working = precision ?? (x.type === scale.type && isFloat(x.type) ? x.type : "float_type");
  const [value, scaling] = [b.convert(x, working), scalingOf(node, b, working)];
  const op = ops.quantizeLinear({ out_type: zeroPoint ? undefined : stated });
  const overflows = isFloat(type) && !node.flag("saturate", true);
  if (!overflows && !precision) return applyScaling(b, op, value, scaling);

  // quantizelinear saturates, and divides in float at least, so here the division stands alone.
  const quotient = applyScaling(b, ops.div(), value, { ...scaling, zeroPoint: undefined });
  if (overflows) return b.convert(quotient, type);
  return applyScaling(b, op, quotient, { ...scaling, scale: b.scalar(working, 1, scale.lens) });
}

function dequantizeLinear(node: ModelNode, b: Builder): Instruction {
  const scale = node.input(1);
  const type = optionalType(node, "output_dtype") ?? scale.type;
  const scaling = scalingOf(node, b, type === scale.type ? type : "float_type");
  return b.convert(dequantize(b, node.input(0), scaling), type);
}

/** To uint8, over the range of `x` widened to take in 0. Gives the result, scale and zero point. */
export function dynamicQuantize(b: Builder, x: Instruction): Instruction[] {
  const axes = range(x.ndim);
  const extreme = (reduce: typeof ops.reduceMax): Instruction =>
    x.ndim === 0 ? x : b.reshape(b.apply(reduce({ axes }), x), []);
  const low = b.map(ops.min(), extreme(ops.reduceMin), 0);
  const high = b.map(ops.max(), extreme(ops.reduceMax), 0);
  const scale = b.map(ops.where(), isEqual(b, high, low), 1, b.div(b.sub(high, low), 255));
  const zeroPoint = quantize(b, b.apply(ops.neg(), low), { scale });
  return [quantize(b, x, { scale, zeroPoint }), scale, zeroPoint];
}

export const linearOperators: OperatorTable = {
  QuantizeLinear: quantizeLinear,
  DequantizeLinear: dequantizeLinear,
  DynamicQuantizeLinear: (node, b) => dynamicQuantize(b, node.input(0)),
};
