/**
 * Products of bytes in the one form that targets have fast kernels for: unsigned by signed, with no
 * zero points. Those come out as corrections, exactly, since for a depth of k
 * Σ (x - p)(w - q) = Σ xw - p Σ w - q (Σ x - kp).
 */
import { Argument } from "../../ir/argument.ts";
import type { DType } from "../../ir/dtype.ts";
import { forEachIndex, mergeAxes, offsetOf } from "../../ir/indexing.ts";
import type { Instruction } from "../../ir/instruction.ts";
import { Literal } from "../../ir/literal.ts";
import { type Lens, Shape } from "../../ir/shape.ts";
import type { Builder } from "../../ops/builder.ts";
import { constantOf } from "../../ops/fold.ts";
import * as ops from "../../ops/index.ts";
import { reducedLens } from "../../ops/reduce/reduce.ts";
import { range, repeat } from "../../util/lists.ts";
import type { Affine } from "./operands.ts";

const INT32 = "int32_type";

interface Bytes {
  readonly values: Instruction;
  /** An int32, of length 1 along the depth. Undefined for zero. */
  readonly zeroPoint: Instruction | undefined;
}

/** What to add to an operand's values and its zero point to give them `type`. */
function shiftTo(type: DType, { values }: Affine): number {
  if (values.type === type) return 0;
  return type === "uint8_type" ? 128 : -128;
}

function hasZeroPointAs(type: DType, operand: Affine): boolean {
  const shift = shiftTo(type, operand);
  return operand.zeroPoint ? !operand.zeroPoint.isAll(-shift) : shift !== 0;
}

function asBytes(b: Builder, operand: Affine, type: DType): Bytes {
  const shift = shiftTo(type, operand);
  const given = operand.values.build(b);
  const values = shift === 0 ? given : b.convert(b.add(b.convert(given, INT32), shift), type);
  if (!hasZeroPointAs(type, operand)) return { values, zeroPoint: undefined };
  const stated = operand.zeroPoint?.compact(b) ?? b.scalar(INT32, 0, repeat(1, given.ndim));
  return { values, zeroPoint: b.add(b.convert(stated, INT32), shift) };
}

/** The reference reduction is exact for any integers, and so too slow for a model's weights. */
function sumBytes(bytes: Argument, shape: Shape): Argument {
  const totals = new Int32Array(shape.elements);
  const { lens, strides } = bytes.shape;
  const nest = mergeAxes(lens, [shape.broadcastTo(lens).strides, strides]);
  const length = nest.lens.pop() ?? 1;
  const [toStep, fromStep] = nest.strides.map((it) => it.pop() ?? 0);
  const data = bytes.data as Int8Array;
  forEachIndex(nest.lens, (index) => {
    const [to, from] = nest.strides.map((it) => offsetOf(index, it));
    for (let i = 0; i < length; i++) totals[to + i * toStep] += data[from + i * fromStep];
  });
  return new Argument(shape, totals);
}

function sumOver(b: Builder, bytes: Instruction, axes: Lens): Instruction {
  const literal = constantOf(bytes);
  if (!literal) return b.apply(ops.reduceSum({ axes }), b.convert(bytes, INT32));
  // A batch that only repeats the weights is left out, so that every batch size shares the sums.
  const distinct = literal.shape.unbroadcast().lens;
  const lens = distinct.map((len, axis) => (axes.includes(axis) ? bytes.lens[axis] : len));
  const shape = new Shape(INT32, reducedLens(lens, axes));
  const weights = literal.view(literal.shape.cropped(lens));
  return b.literal(Literal.derived(shape, `sum ${axes}`, [weights], ([it]) => sumBytes(it, shape)));
}

export function suitsIntegerDot(x: Affine, w: Affine, rank: number): boolean {
  const alongDepth = [x.zeroPoint?.uniformAlong([rank - 1]), w.zeroPoint?.uniformAlong([rank - 2])];
  return !alongDepth.includes(false);
}

export function integerDot(b: Builder, left: Affine, right: Affine): Instruction {
  const [x, w] = [asBytes(b, left, "uint8_type"), asBytes(b, right, "int8_type")];
  const last = x.values.ndim - 1;
  let sums = b.apply(ops.quantDot(), x.values, w.values);
  if (x.zeroPoint) sums = b.sub(sums, b.mul(x.zeroPoint, sumOver(b, w.values, [last - 1])));
  if (!w.zeroPoint) return sums;
  const rowSums = sumOver(b, x.values, [last]);
  const centered = x.zeroPoint ? b.sub(rowSums, b.mul(x.zeroPoint, x.values.lens[last])) : rowSums;
  return b.sub(sums, b.mul(w.zeroPoint, centered));
}

export function suitsIntegerConvolution(x: Affine, w: Affine, rank: number): boolean {
  return x.zeroPoint?.uniformAlong(range(rank)) !== false && !hasZeroPointAs("int8_type", w);
}

/** A value for each filter, moved to the output's axis of channels. */
export function byChannel(b: Builder, perFilter: Instruction): Instruction {
  return b.transpose(perFilter, [1, 0, ...range(2, perFilter.ndim)]);
}

export function integerConvolution(
  b: Builder,
  attrs: ops.ConvolutionAttrs,
  image: Affine,
  weights: Affine,
): Instruction {
  const [x, w] = [asBytes(b, image, "uint8_type"), asBytes(b, weights, "int8_type").values];
  if (!x.zeroPoint) return b.apply(ops.quantConvolution(attrs), x.values, w);
  const { before, after } = ops.convolutionWindow(attrs, x.values.lens, w.lens);
  const padded = padWith(b, x.values, [0, 0, ...before, 0, 0, ...after], x.zeroPoint);
  const op = ops.quantConvolution({ ...attrs, padding: [0, 0], padding_mode: "default" });
  const correction = b.mul(x.zeroPoint, byChannel(b, sumOver(b, w, range(1, w.ndim))));
  return b.sub(b.apply(op, padded, w), correction);
}

/** The border stands for real zeros, so it holds the zero point. */
function padWith(b: Builder, x: Instruction, pads: Lens, zeroPoint: Instruction): Instruction {
  if (pads.every((amount) => amount === 0)) return x;
  const known = zeroPoint.literal?.uniformValue();
  if (known !== undefined) return b.apply(ops.pad({ pads, value: Number(known) }), x);
  const offset = b.convert(zeroPoint, x.type);
  return b.add(b.apply(ops.pad({ pads }), b.sub(x, offset)), offset);
}
