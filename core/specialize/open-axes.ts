/** How a program with axes of varying length is shown. */
import { shapeAt, spanning } from "../ir/infer.ts";
import { type Module, shapesOf } from "../ir/module.ts";
import { isOpenAxis, Shape } from "../ir/shape.ts";
import * as ops from "../ops/index.ts";
import { expand } from "./expand.ts";

/** The shape that a parameter reports: open axes at their default lengths, and ranges as given. */
export function shownShape(shape: Shape): Shape {
  if (!shape.dynDims || shape === Shape.unknown) return shape;
  const dims = shape.dynDims.map((dim) => {
    const length = dim.optimals?.[0] ?? 1;
    return isOpenAxis(dim) ? { min: length, max: length } : dim;
  });
  const shown = Shape.dynamic(shape.type, dims);
  return dims.every(({ min, max }) => min === max) ? shapeAt(shown, "max") : shown;
}

export function shownShapes(module: Module): Shape[] {
  return module.parameters.map((parameter) => shownShape(parameter.shape));
}

/** Whether the module waits for input shapes before it can expand. */
export function awaitsShapes(module: Module): boolean {
  const dynamic = module.parameters.some((parameter) => parameter.shape.dynamic);
  return dynamic && module.instructions().some((ins) => ins.is(ops.deferred));
}

/** The results' shapes at the shown input shapes. A range of inputs gives a range of results. */
export function shownResultShapes(module: Module): Shape[] {
  const shapes = shownShapes(module);
  const resultsAt = (end: "min" | "max"): Shape[] => {
    const inputs = shapes.map((shape) => (shape === Shape.unknown ? shape : shapeAt(shape, end)));
    return shapesOf(expand(module, inputs).module.results).map((shape) => shape.asStandard());
  };
  const high = resultsAt("max");
  if (!shapes.some((shape) => shape.dynamic)) return high;
  return resultsAt("min").map((low, i) => (low.equals(high[i]) ? low : spanning(low, high[i])));
}
