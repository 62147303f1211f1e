import { Argument, checkTensorSize } from "../../ir/argument.ts";
import { isFloat, limitsOf } from "../../ir/dtype.ts";
import { splitAt } from "../../ir/indexing.ts";
import { roundHalfToEven } from "../../ir/minifloat.ts";
import { defineOperator } from "../../ir/operation.ts";
import { type Lens, openAxis, Shape } from "../../ir/shape.ts";
import { fail } from "../../util/errors.ts";
import { braces, clamp } from "../../util/lists.ts";
import { float, floats, ints, string } from "../attributes.ts";
import { checkSameType } from "../checks.ts";
import { axis } from "../normalize.ts";
import {
  type AxisResize,
  axisTaps,
  COORDINATE_MODES,
  changesAxis,
  INTERPOLATIONS,
  type Interpolation,
  NEAREST_MODES,
  resizeByScale,
  resizeToSize,
} from "./interpolation.ts";
import { checkedUpTo, checkLens, checkRank } from "./operands.ts";

function weightedSums(
  x: Argument,
  axis: number,
  shape: Shape,
  indices: ArrayLike<number>,
  weights: ArrayLike<number>,
): Argument {
  const [, from, inner] = splitAt(x.shape.lens, axis);
  const to = shape.lens[axis];
  const taps = indices.length / to;
  const values = x.numbers();
  return Argument.generate(shape, (i) => {
    const row = Math.floor(i / inner);
    const first = Math.floor(row / to) * from * inner + (i % inner);
    let total = 0;
    for (let tap = (row % to) * taps, end = tap + taps; tap < end; tap++) {
      total += weights[tap] * values[first + indices[tap] * inner];
    }
    return total;
  });
}

/** Along `axis`, y[i] = Σ weights[i, tap] · x[indices[i, tap]]. */
export const resample = defineOperator("resample", {
  attrs: { axis: axis(0) },
  arity: 3,
  shape({ axis }, [x, indices, weights]) {
    checkSameType([x, weights]);
    checkRank("indices", indices, 2);
    checkLens("weights", weights, indices.lens);
    return x.withLens(x.lens.with(axis, indices.lens[0]));
  },
  compute({ axis }, [x, indices, weights], { shape }) {
    const last = x.shape.lens[axis] - 1;
    const sources = Array.from(indices.numbers(), (index) => checkedUpTo("index", index, last));
    return weightedSums(x, axis, shape, sources, weights.numbers());
  },
});

export interface ResizeAttrs {
  readonly scales: readonly number[];
  readonly sizes: Lens;
  readonly nearest_mode: string;
  readonly mode: string;
  readonly coordinate_transformation_mode: string;
  readonly cubic_coeff_a: number;
}

function oneOf<W extends string>(name: string, value: string, words: readonly W[]): W {
  const known = words.find((word) => word === value);
  return known ?? fail(`${name} is "${value}", but must be one of ${words.join(", ")}`);
}

export function resizeInterpolation(attrs: ResizeAttrs): Interpolation {
  const coordinates = attrs.coordinate_transformation_mode || "half_pixel";
  return {
    mode: oneOf("mode", attrs.mode, INTERPOLATIONS),
    nearest: oneOf("nearest_mode", attrs.nearest_mode, NEAREST_MODES),
    coordinates: oneOf("coordinate_transformation_mode", coordinates, COORDINATE_MODES),
    cubicCoefficient: attrs.cubic_coeff_a,
  };
}

export function checkResize({ axis, from, to, scale }: AxisResize): void {
  const valid = Number.isSafeInteger(to) && (to === 0 ? scale >= 0 : to > 0 && from > 0);
  if (!valid) fail(`axis ${axis} cannot be resized from ${from} to ${to}`);
}

export function resizedAxes({ scales, sizes }: ResizeAttrs, lens: Lens): AxisResize[] {
  if (scales.length + sizes.length !== lens.length || (scales.length > 0 && sizes.length > 0)) {
    fail(`needs either a scale or a size for each axis of ${braces(lens)}`);
  }
  const axes = lens.map((len, i) =>
    sizes.length > 0 ? resizeToSize(i, len, sizes[i]) : resizeByScale(i, len, scales[i]),
  );
  axes.forEach(checkResize);
  return axes;
}

function nearestAlong(x: Argument, { axis, from, to }: AxisResize, sources: Int32Array): Argument {
  const [, , inner] = splitAt(x.shape.lens, axis);
  return x.take(x.shape.lens.with(axis, to), (i) => {
    const row = Math.floor(i / inner);
    return (Math.floor(row / to) * from + sources[row % to]) * inner + (i % inner);
  });
}

/** Interpolated integers round to nearest, and saturate. */
function roundedTo(shape: Shape, x: Argument): Argument {
  if (isFloat(shape.type)) return Argument.from(shape, x.values());
  const [low, high] = limitsOf(shape.type).map(Number);
  const values = x.numbers();
  return Argument.generate(shape, (i) => clamp(roundHalfToEven(values[i]), low, high));
}

/** A second input gives the sizes if it holds integers, and otherwise the scales. */
export const resize = defineOperator<ResizeAttrs>("resize", {
  attrs: {
    scales: floats(),
    sizes: ints(),
    nearest_mode: string("floor"),
    mode: string("nearest"),
    coordinate_transformation_mode: string(),
    cubic_coeff_a: float(-0.75),
  },
  arity: [1, 2],
  shape(attrs, [x, given]) {
    resizeInterpolation(attrs);
    if (!given) return x.withLens(resizedAxes(attrs, x.lens).map(({ to }) => to));
    checkLens("the second input", given, [x.ndim]);
    const dims = x.lens.map((len) => openAxis(len));
    return Shape.dynamic(x.type, dims);
  },
  compute(attrs, [x, given]) {
    const how = resizeInterpolation(attrs);
    const key = given && isFloat(given.shape.type) ? "scales" : "sizes";
    const amounts = given && { scales: [], sizes: [], [key]: Array.from(given.numbers()) };
    const axes = resizedAxes({ ...attrs, ...amounts }, x.shape.lens);
    const resized = x.shape.withLens(axes.map(({ to }) => to));
    if (resized.elements === 0) return Argument.zeros(resized);
    checkTensorSize(resized);
    let result = x;
    for (const along of axes.filter(changesAxis)) {
      const { indices, weights } = axisTaps(how, along);
      const shape = new Shape("double_type", result.shape.lens.with(along.axis, along.to));
      result =
        how.mode === "nearest"
          ? nearestAlong(result, along, indices)
          : weightedSums(result, along.axis, shape, indices, weights);
    }
    if (result.shape.type === x.shape.type) return result.contiguous();
    return roundedTo(resized, result);
  },
});
