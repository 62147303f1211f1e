/** Applies an operator's shape rule, which only ever sees static shapes. */
import { fail, withContext } from "../util/errors.ts";
import { braces } from "../util/lists.ts";
import type { Module } from "./module.ts";
import type { Operation } from "./operation.ts";
import { isOpenAxis, Shape } from "./shape.ts";
import { areSizes } from "./shape-data.ts";

export interface Inference {
  readonly normalized: Operation;
  readonly shape: Shape;
}

export function infer(
  op: Operation,
  inputs: readonly Shape[],
  modules: readonly Module[],
): Inference {
  try {
    checkArity(op, inputs.length);
    if (!op.def.takesDynamic && someDynamic(op, inputs)) {
      return { normalized: op, shape: inferRange(op, inputs, modules) };
    }
    const normalized = op.normalized(inputs);
    return { normalized, shape: checked(op.def.shape(normalized.attrs, inputs, modules)) };
  } catch (error) {
    throw withContext(op.name, error);
  }
}

function checkArity({ def: { arity } }: Operation, count: number): void {
  const min = typeof arity === "number" ? arity : arity[0];
  const max = typeof arity === "number" ? arity : arity[1];
  if (count >= min && count <= max) return;
  const span = max === Infinity ? `at least ${min}` : `${min} to ${max}`;
  fail(`Wrong number of arguments: expected ${min === max ? min : span} but given ${count}`);
}

/** It also refuses to compute on a tuple, except an empty one, which is an input left out. */
function someDynamic({ def }: Operation, inputs: readonly Shape[]): boolean {
  for (let i = 0; i < inputs.length; i++) {
    if (inputs[i].dynamic) return true;
    if (inputs[i].subShapes?.length && def.compute) {
      fail(`input ${i} is a tuple: take a tensor from it with get_tuple_elem`);
    }
  }
  return false;
}

/** Lengths and types come from attributes, which may hold anything. */
function checked(shape: Shape): Shape {
  if (shape.dynamic || shape.subShapes) return shape;
  if (shape.type === "tuple_type") fail("a tensor cannot have the type tuple_type");
  return areSizes(shape.lens) ? shape : fail(`${braces(shape.lens)} is not a valid shape`);
}

/** The result for dynamic inputs spans the results for their smallest and their largest sizes. */
function inferRange(op: Operation, inputs: readonly Shape[], modules: readonly Module[]): Shape {
  if (inputs.some(isUnbounded)) return Shape.unknown;
  const faults: unknown[] = [];
  const [low, high] = (["min", "max"] as const).map((end) => {
    const shapes = inputs.map((shape) => shapeAt(shape, end));
    try {
      return op.def.shape(op.normalized(shapes).attrs, shapes, modules);
    } catch (error) {
      faults.push(error);
      return Shape.unknown;
    }
  });
  if (faults.length === 2) throw faults[1];
  return spanning(low, high);
}

export function isUnbounded(shape: Shape): boolean {
  if (shape === Shape.unknown) return true;
  return shape.subShapes?.some(isUnbounded) ?? shape.dynDims?.some(isOpenAxis) ?? false;
}

/** The static shape at one end of a dynamic one. */
export function shapeAt(shape: Shape, end: "min" | "max"): Shape {
  if (shape.subShapes) return Shape.tuple(shape.subShapes.map((sub) => shapeAt(sub, end)));
  return shape.dynDims ? shape.withLens(shape.dynDims.map((dim) => dim[end])) : shape;
}

/** The dynamic shape that covers both. */
export function spanning(low: Shape, high: Shape): Shape {
  if (low === Shape.unknown || high === Shape.unknown) return Shape.unknown;
  const { subShapes } = high;
  if (low.subShapes && subShapes) {
    return Shape.tuple(low.subShapes.map((sub, i) => spanning(sub, subShapes[i])));
  }
  if (low.ndim !== high.ndim) return Shape.unknown;
  const [from, to] = [shapeAt(low, "min").lens, shapeAt(high, "max").lens];
  const dims = from.map((len, i) => ({ min: Math.min(len, to[i]), max: Math.max(len, to[i]) }));
  return Shape.dynamic(low.type, dims);
}
