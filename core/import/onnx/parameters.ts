/** The shapes of a model's inputs, from the file and from the user's options. */
import { type DynamicDimension, type Lens, openAxis, Shape } from "../../ir/shape.ts";
import { fail } from "../../util/errors.ts";
import { shapeWithinLimits } from "../shared/reader/limits.ts";
import { fixedAxis, inputShape } from "../shared/reader/parameters.ts";
import { toNumber } from "./file/proto.ts";
import type { Port } from "./graph.ts";
import { elementTypeOf } from "./types.ts";

export interface ShapeOptions {
  /** The length that open axes are reported at. They still take any length. */
  readonly defaultDimValue?: number;
  /** The range of every open axis. */
  readonly defaultDynDimValue?: DynamicDimension;
  /** Ranges for open axes, by the names that the model gives them. */
  readonly dimParams?: Readonly<Record<string, DynamicDimension>>;
  /** Whole shapes, by input name. They are not checked against the model. */
  readonly mapInputDims?: Readonly<Record<string, Lens>>;
  readonly mapDynInputDims?: Readonly<Record<string, readonly DynamicDimension[]>>;
}

export function checkShapeOptions(options: ShapeOptions): void {
  const { defaultDimValue, defaultDynDimValue, mapInputDims, mapDynInputDims } = options;
  if (defaultDimValue && defaultDynDimValue && defaultDynDimValue.max !== 1) {
    fail("Give default_dim_value or default_dyn_dim_value, not both");
  }
  if ([mapInputDims, mapDynInputDims].every((map) => Object.keys(map ?? {}).length > 0)) {
    fail("Give map_input_dims or map_dyn_input_dims, not both");
  }
  if (defaultDimValue && !(Number.isSafeInteger(defaultDimValue) && defaultDimValue > 0)) {
    fail(`default_dim_value must be a length, but is ${defaultDimValue}`);
  }
}

export function parameterShape({ name, type }: Port, options: ShapeOptions): Shape {
  if (type?.mapType) fail("maps are not supported");
  if (type?.sparseTensorType) fail("sparse inputs are not supported");
  const contents = type?.sequenceType ?? type?.optionalType;
  if (contents) {
    // This refuses what we cannot hold, such as a sequence of strings.
    if (contents.elemType) parameterShape({ name, type: contents.elemType }, {});
    return Shape.unknown;
  }
  const tensor = type?.tensorType ?? fail("it has no type");
  const elementType = elementTypeOf(tensor.elemType ?? 0);
  const lens = entryOf(options.mapInputDims, name);
  if (lens) return shapeWithinLimits(elementType, Array.from(lens));
  const ranges = entryOf(options.mapDynInputDims, name);
  if (ranges) return inputShape(elementType, ranges.map(checkRange));
  if (!tensor.shape) return Shape.dynamic(elementType, []);
  const dims = (tensor.shape.dim ?? []).map(({ dimParam, dimValue }) => {
    const named = dimParam ? entryOf(options.dimParams, dimParam) : undefined;
    if (named) return checkRange(named);
    // Exporters write an open axis as a name, as nothing, as -1 or as 0.
    const length = toNumber(dimValue ?? 0);
    return length > 0 ? fixedAxis(length) : defaultDimension(options);
  });
  return inputShape(elementType, dims);
}

function defaultDimension(options: ShapeOptions): DynamicDimension {
  const { defaultDimValue, defaultDynDimValue = fixedAxis(1) } = options;
  if (defaultDimValue) return openAxis(defaultDimValue);
  const range = checkRange(defaultDynDimValue);
  return range.min === range.max ? openAxis(range.min) : range;
}

function entryOf<T>(map: Readonly<Record<string, T>> | undefined, key: string): T | undefined {
  return map && Object.hasOwn(map, key) ? map[key] : undefined;
}

function checkRange({ min, max, optimals }: DynamicDimension): DynamicDimension {
  const valid = Number.isSafeInteger(min) && min >= 0 && Number.isInteger(max) && max >= min;
  return valid ? { min, max, optimals } : fail(`${min} to ${max} is not a range of lengths`);
}
