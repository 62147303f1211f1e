/** Reductions. The reduced axes stay, with length 1. */
import { Argument } from "../../ir/argument.ts";
import { isFloat, limitsOf } from "../../ir/dtype.ts";
import { defineOperator, type Operator } from "../../ir/operation.ts";
import { type Lens, Shape } from "../../ir/shape.ts";
import { product, range } from "../../util/lists.ts";
import { axes, normalizeIndex } from "../normalize.ts";
import { FOLDS, runLoop } from "../reference/loops.ts";
import { EXACT_FOLDS, type Fold } from "./folds.ts";

export interface ReduceAttrs {
  readonly axes: Lens;
}

export function reducedLens(lens: Lens, axes: Lens): Lens {
  return lens.map((len, axis) => (axes.includes(axis) ? 1 : len));
}

function reduceOver(x: Argument, axes: Lens, fold: Fold, mean = false): Argument {
  const { type, lens, ndim } = x.shape;
  const shape = x.shape.withLens(reducedLens(lens, axes));
  const kept = range(ndim).filter((axis) => !axes.includes(axis));
  const rows = x.view(x.shape.transpose([...kept, ...axes]));
  const length = product(axes.map((axis) => lens[axis]));
  if (isFloat(type)) {
    const sizes = [FOLDS[fold], shape.elements, length];
    const totals = runLoop("reduce", shape.elements, [rows.numbers()], sizes);
    return Argument.generate(shape, (row) => totals[row] / (mean ? length : 1));
  }
  const values = rows.values();
  const [lowest, highest] = limitsOf(type);
  return Argument.generate(shape, (row) => {
    let total = BigInt({ sum: 0, prod: 1, min: highest, max: lowest }[fold]);
    for (let i = 0; i < length; i++) {
      total = EXACT_FOLDS[fold](total, BigInt(values[row * length + i]));
    }
    return mean && length > 0 ? total / BigInt(length) : total;
  });
}

function truthOf(x: Argument): Argument {
  return Argument.from(x.shape.withType("bool_type"), x.values());
}

/** A second input gives the axes in place of the attribute. */
function reduction(
  name: string,
  reference: (x: Argument, axes: Lens) => Argument,
): Operator<ReduceAttrs> {
  return defineOperator<ReduceAttrs>(name, {
    attrs: { axes: axes() },
    arity: [1, 2],
    shape({ axes }, [x, given]) {
      if (!given) return x.withLens(reducedLens(x.lens, axes));
      const dims = x.lens.map((len) => ({ min: Math.min(len, 1), max: Math.max(len, 1) }));
      return Shape.dynamic(x.type, dims);
    },
    compute({ axes }, [x, given]) {
      if (!given) return reference(x, axes);
      const chosen = Array.from(given.numbers(), (axis) => normalizeIndex(axis, x.shape.ndim));
      return reference(x, [...new Set(chosen)]);
    },
  });
}

function logicalReduction(name: string, fold: Fold): Operator<ReduceAttrs> {
  return reduction(name, (x, axes) => {
    const truth = reduceOver(truthOf(x), axes, fold);
    return Argument.from(truth.shape.withType(x.shape.type), truth.values());
  });
}

export const reduceSum = reduction("reduce_sum", (x, axes) => reduceOver(x, axes, "sum"));
export const reduceMean = reduction("reduce_mean", (x, axes) => reduceOver(x, axes, "sum", true));
export const reduceProd = reduction("reduce_prod", (x, axes) => reduceOver(x, axes, "prod"));
export const reduceMin = reduction("reduce_min", (x, axes) => reduceOver(x, axes, "min"));
export const reduceMax = reduction("reduce_max", (x, axes) => reduceOver(x, axes, "max"));
export const reduceAll = logicalReduction("reduce_all", "min");
export const reduceAny = logicalReduction("reduce_any", "max");
