/** Shapes as plain data, for attributes, files and the bridge. */
import { fail } from "../util/errors.ts";
import { parseType } from "./dtype.ts";
import { type DynamicDimension, type Lens, Shape } from "./shape.ts";

export interface PlainShape {
  readonly type: string;
  readonly lens?: Lens;
  readonly strides?: Lens;
  readonly dynamic_dimensions?: readonly DynamicDimension[];
  readonly sub_shapes?: readonly PlainShape[];
}

export function shapeToPlain(shape: Shape): PlainShape {
  const { type, lens, strides, dynDims, subShapes } = shape;
  if (shape === Shape.unknown) return { type: "unknown" };
  if (subShapes) return { type, sub_shapes: subShapes.map(shapeToPlain) };
  return dynDims ? { type, dynamic_dimensions: dynDims } : { type, lens, strides };
}

export function shapeFromPlain(value: unknown): Shape {
  const plain = Object(value) as PlainShape;
  if (plain.type === "unknown") return Shape.unknown;
  if (Array.isArray(plain.sub_shapes)) return Shape.tuple(plain.sub_shapes.map(shapeFromPlain));
  const type = parseType(plain.type);
  if (Array.isArray(plain.dynamic_dimensions)) {
    return Shape.dynamic(type, plain.dynamic_dimensions.map(checkedDimension));
  }
  const lens = checkedSizes("lens", plain.lens);
  if (plain.strides === undefined) return new Shape(type, lens);
  const strides = checkedSizes("strides", plain.strides);
  if (strides.length !== lens.length) fail("a shape needs as many strides as lens");
  return new Shape(type, lens, strides);
}

/** A loop, since it runs for every instruction that is built. */
export function areSizes(values: readonly number[]): boolean {
  for (let i = 0; i < values.length; i++) {
    if (!Number.isSafeInteger(values[i]) || values[i] < 0) return false;
  }
  return true;
}

export function checkedSizes(what: string, sizes: unknown): Lens {
  if (Array.isArray(sizes) && areSizes(sizes)) return sizes;
  return fail(`${what} must be a list of integers from 0 up, not ${String(sizes)}`);
}

export function checkedDimension(value: unknown): DynamicDimension {
  const { min, max, optimals = [] } = Object(value) as DynamicDimension;
  checkedSizes("a dimension's bounds", max === Infinity ? [min] : [min, max]);
  if (min > max) fail(`a dimension's minimum, ${min}, is above its maximum, ${max}`);
  return { min, max, optimals: checkedSizes("optimals", optimals) };
}
