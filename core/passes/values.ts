/** What passes ask about an instruction. Nothing here loads a large constant. */
import { type DType, type Scalar, TYPES } from "../ir/dtype.ts";
import type { Instruction } from "../ir/instruction.ts";
import { TINY_ELEMENTS } from "../ir/literal.ts";
import type { AnyOperator } from "../ir/operation.ts";
import type { Shape } from "../ir/shape.ts";
import * as ops from "../ops/index.ts";

/** A constant with one value throughout, which costs nothing to read. */
export function isScalar({ literal }: Instruction): boolean {
  if (!literal?.shape.scalar) return false;
  return literal.storage.bytes <= TINY_ELEMENTS * 8 && !literal.storage.depth;
}

export function scalarOf(ins: Instruction): Scalar | undefined {
  if (!ins.literal || !isScalar(ins)) return undefined;
  const stored = ins.literal.storage.load()[ins.literal.offset];
  return TYPES[ins.type].codec?.decode(Number(stored)) ?? stored;
}

/** A float that stands in for a wider one to save memory. An fp8 is rather a quantized value. */
export function isHalfWidth(type: DType): boolean {
  return type === "half_type" || type === "bf16_type";
}

export function isElementwise(ins: Instruction): boolean {
  const { def } = ins.op;
  return ((def.lower !== undefined && !def.impure) || def === ops.pointwise) && !ins.shape.dynamic;
}

export function isView(ins: Instruction): boolean {
  return ins.op.def.view !== undefined && ins.inputs.length === 1 && !ins.shape.dynamic;
}

/** The value that a chain of views starts from, and those views in order. */
export function beneathViews(ins: Instruction): { base: Instruction; views: Instruction[] } {
  const views: Instruction[] = [];
  let base = ins;
  for (; isView(base); [base] = base.inputs) views.push(base);
  return { base, views: views.reverse() };
}

export const RESHAPES = [ops.reshape, ops.flatten, ops.squeeze, ops.unsqueeze] as AnyOperator[];
export const BROADCASTS = [ops.multibroadcast, ops.broadcast] as AnyOperator[];

/** It keeps its input's elements, in order, under other lengths. */
export function isReshape(ins: Instruction): boolean {
  return RESHAPES.includes(ins.op.def) && isView(ins);
}

export function isBroadcast(ins: Instruction): boolean {
  return BROADCASTS.includes(ins.op.def) && isView(ins);
}

/** What a view makes of memory laid out as `input`, if it needs no copy. */
export function viewOf(ins: Instruction, input: Shape): Shape | undefined {
  const view = isView(ins) ? ins.op.def.view?.(ins.attrs, input) : undefined;
  return view?.offset === 0 ? view.shape : undefined;
}

/** As `viewOf`, for a chain of views. */
export function viewThrough(views: readonly Instruction[], input: Shape): Shape | undefined {
  return views.reduce<Shape | undefined>((shape, view) => shape && viewOf(view, shape), input);
}

/** Whether two shapes visit the same places in memory in the same order. */
export function sameWalk(a: Shape, b: Shape): boolean {
  const sameStep = (len: number, axis: number): boolean =>
    len === b.lens[axis] && (len <= 1 || a.strides[axis] === b.strides[axis]);
  return a.ndim === b.ndim && a.lens.every(sameStep);
}

const PRODUCTS = new Set(["dot", "convolution", "quant_dot", "quant_convolution", "block_dot"]);

/** Targets apply the elementwise work that follows one of these inside its kernel. */
export function takesEpilogue(ins: Instruction): boolean {
  return PRODUCTS.has(ins.op.def.opName);
}
