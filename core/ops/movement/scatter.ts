/** Writing at indices that come from data. The inputs are the data, the indices and the updates. */
import { Argument } from "../../ir/argument.ts";
import { isFloat, type Scalar } from "../../ir/dtype.ts";
import { defineOperator, type Operator } from "../../ir/operation.ts";
import { Shape } from "../../ir/shape.ts";
import { fail } from "../../util/errors.ts";
import { braces, memo, sameList } from "../../util/lists.ts";
import { bool } from "../attributes.ts";
import { checkSameType } from "../checks.ts";
import { axis } from "../normalize.ts";
import { EXACT_FOLDS, FLOAT_FOLDS, type Fold } from "../reduce/folds.ts";
import {
  checkElementIndices,
  checkedIndex,
  elementPositions,
  pickedLens,
  pickedPositions,
} from "./gather.ts";

/** How an element and its updates combine. With `none`, the last update wins. */
type Combination = Fold | "none" | "mean";

/** The mean of integers is rounded down. */
function combined(how: Fold | "mean", group: readonly Scalar[], float: boolean): Scalar {
  const fold = how === "mean" ? "sum" : how;
  const count = how === "mean" ? group.length : 1;
  if (float) return group.map(Number).reduce(FLOAT_FOLDS[fold]) / count;
  const total = group.map(BigInt).reduce(EXACT_FOLDS[fold]);
  const quotient = total / BigInt(count);
  return quotient * BigInt(count) > total ? quotient - 1n : quotient;
}

/** `targetOf` gives the row-major position that an update goes to, or NaN to skip it. */
function scattered(
  x: Argument,
  updates: Argument,
  how: Combination,
  targetOf: (position: number) => number,
): Argument {
  const { type, elements } = updates.shape;
  const result = x.copy();
  if (how === "none") {
    const source = updates.contiguous().data;
    for (let i = 0; i < elements; i++) {
      const target = targetOf(i);
      if (!Number.isNaN(target)) result.data[target] = source[i];
    }
    return result;
  }
  const [before, values] = [x.values(), updates.values()];
  const groups = new Map<number, Scalar[]>();
  for (let i = 0; i < elements; i++) {
    const target = targetOf(i);
    if (!Number.isNaN(target)) memo(groups, target, () => [before[target]]).push(values[i]);
  }
  const totals = Array.from(groups.values(), (group) => combined(how, group, isFloat(type)));
  const { data } = Argument.from(new Shape(type, [totals.length]), totals);
  for (const [i, target] of [...groups.keys()].entries()) result.data[target] = data[i];
  return result;
}

function indexOrNaN(index: number, length: number): number {
  return index >= -length && index < length ? checkedIndex(index, length) : Number.NaN;
}

export interface ScatterAttrs {
  readonly axis: number;
  readonly skip_out_of_bounds: boolean;
}

/** ONNX's ScatterElements. Updates beyond the lengths of the indices are not used. */
function scatterElements(name: string, how: Combination): Operator<ScatterAttrs> {
  return defineOperator<ScatterAttrs>(name, {
    attrs: { axis: axis(0), skip_out_of_bounds: bool(false) },
    arity: 3,
    shape({ axis }, [x, indices, updates]) {
      checkSameType([x, updates]);
      checkElementIndices(x, indices, axis);
      if (updates.ndim !== x.ndim || indices.lens.some((len, i) => len > updates.lens[i])) {
        fail(`updates of ${braces(updates.lens)} do not cover indices of ${braces(indices.lens)}`);
      }
      return x.asStandard();
    },
    compute({ axis, skip_out_of_bounds }, [x, indices, updates]) {
      const resolve = skip_out_of_bounds ? indexOrNaN : checkedIndex;
      const targets = elementPositions(x.shape.lens, indices, axis, resolve);
      const used = updates.view(updates.shape.cropped(indices.shape.lens));
      return scattered(x, used, how, (position) => targets[position]);
    },
  });
}

/** ONNX's ScatterND. */
function scatterSlices(name: string, how: Combination): Operator {
  return defineOperator(name, {
    attrs: {},
    arity: 3,
    shape(_, [x, indices, updates]) {
      checkSameType([x, updates]);
      const lens = pickedLens(x, indices, 0);
      // A scalar may stand beside lens {1}.
      if (sameList(lens, updates.lens) || (lens.length === 0 && updates.elements === 1)) {
        return x.asStandard();
      }
      return fail(`the updates must be ${braces(lens)}, but are ${braces(updates.lens)}`);
    },
    compute: (_, [x, indices, updates]) =>
      scattered(x, updates, how, pickedPositions(x.shape.lens, indices, 0)),
  });
}

export const scatterNone = scatterElements("scatter_none", "none");
export const scatterAdd = scatterElements("scatter_add", "sum");
export const scatterMul = scatterElements("scatter_mul", "prod");
export const scatterMin = scatterElements("scatter_min", "min");
export const scatterMax = scatterElements("scatter_max", "max");
export const scatterMean = scatterElements("scatter_mean", "mean");

export const scatterndNone = scatterSlices("scatternd_none", "none");
export const scatterndAdd = scatterSlices("scatternd_add", "sum");
export const scatterndMul = scatterSlices("scatternd_mul", "prod");
export const scatterndMin = scatterSlices("scatternd_min", "min");
export const scatterndMax = scatterSlices("scatternd_max", "max");
export const scatterndMean = scatterSlices("scatternd_mean", "mean");
