/** The shape of a model's input, whose axes may be open. */
import type { DType } from "../../../ir/dtype.ts";
import { type DynamicDimension, Shape } from "../../../ir/shape.ts";
import { shapeWithinLimits } from "./limits.ts";

export function fixedAxis(length: number): DynamicDimension {
  return { min: length, max: length };
}

/** Static, if every axis is fixed. */
export function inputShape(type: DType, dims: readonly DynamicDimension[]): Shape {
  const shortest = dims.map((dim) => dim.min);
  const smallest = shapeWithinLimits(type, shortest);
  return dims.every(({ min, max }) => min === max) ? smallest : Shape.dynamic(type, dims);
}
