/** Operators that regroup or reorder axes. */
import { Argument } from "../../ir/argument.ts";
import { defineOperator } from "../../ir/operation.ts";
import { type Lens, Shape } from "../../ir/shape.ts";
import { fail } from "../../util/errors.ts";
import { braces, isPermutation, product, range } from "../../util/lists.ts";
import { ints } from "../attributes.ts";
import { AXIS_GAP, axes, axis, NEW_AXIS } from "../normalize.ts";
import { reshaped, reshapeOperator, reshapeView, viewOperator } from "./define.ts";

/** 0 copies the input's length, and one -1 takes what is left. */
export function resolveDims(dims: Lens, lens: Lens): Lens {
  if (dims.every((dim) => dim > 0)) return dims;
  const copied = dims.map((dim, i) => (dim === 0 ? (lens[i] ?? 0) : dim));
  const open = copied.filter((dim) => dim < 0);
  if (open.length > 1 || open[0] < -1) fail(`${braces(dims)} may hold one -1, and nothing lower`);
  // Copied axes are left out of the count, so that an empty one does not hide the others.
  const uncopied = lens.filter((_, axis) => dims[axis] !== 0);
  const rest = Math.floor(product(uncopied) / product(dims.filter((dim) => dim > 0)));
  return copied.map((dim) => (dim < 0 ? rest : dim));
}

/** A second input gives the lengths in place of `dims`. */
export const reshape = defineOperator("reshape", {
  attrs: { dims: ints() },
  arity: [1, 2],
  shape: ({ dims }, [x, like]) => reshaped(x, like ? like.lens : resolveDims(dims, x.lens)),
  view: ({ dims }, x) => reshapeView(x, resolveDims(dims, x.lens)),
  compute: (_, [x], { shape }) => x.reshape(shape.lens),
});

/** A view, wherever the input's strides allow one. */
export const reshapeLazy = defineOperator("reshape_lazy", {
  attrs: { dims: ints() },
  arity: 1,
  shape({ dims }, [x]) {
    const copied = reshaped(x, resolveDims(dims, x.lens));
    return x.reshapedView(copied.lens) ?? copied;
  },
  view: reshape.view,
  compute: reshape.compute,
});

export const flatten = reshapeOperator("flatten", { axis: axis(1, AXIS_GAP) }, ({ axis }, lens) => [
  product(lens.slice(0, axis)),
  product(lens.slice(axis)),
]);

/** With no axes, it drops every axis of length 1. */
export const squeeze = viewOperator("squeeze", { axes: axes() }, ({ axes }, x) => {
  const wrong = axes.find((axis) => x.lens[axis] !== 1);
  if (wrong !== undefined) fail(`axis ${wrong} of ${braces(x.lens)} does not have length 1`);
  const drops = (axis: number): boolean => (axes.length ? axes.includes(axis) : x.lens[axis] === 1);
  return x.transpose(range(x.ndim).filter((axis) => !drops(axis)));
});

/** A new axis has length 1, or its step, which it takes out of the next old axis. */
export const unsqueeze = viewOperator(
  "unsqueeze",
  { axes: axes(NEW_AXIS), steps: ints() },
  ({ axes, steps }, x) => {
    if (steps.length > axes.length) fail("there are more steps than axes");
    const oldLens = x.lens.slice();
    const [lens, strides]: number[][] = [[], []];
    let old = 0;
    for (let axis = 0; axis < x.ndim + axes.length; axis++) {
      if (!axes.includes(axis)) {
        lens.push(oldLens[old]);
        strides.push(x.strides[old++]);
        continue;
      }
      const step = steps[axes.indexOf(axis)] ?? 1;
      if (step < 1 || (oldLens[old] ?? 1) % step !== 0) {
        fail(`step ${step} does not divide the axis that follows it`);
      }
      if (old < x.ndim) oldLens[old] /= step;
      lens.push(step);
      strides.push(old < x.ndim ? x.strides[old] * oldLens[old] : 1);
    }
    return new Shape(x.type, lens, strides);
  },
);

function checkPermutation(permutation: Lens, x: Shape): Lens {
  if (isPermutation(permutation, x.ndim)) return permutation;
  return fail(`${braces(permutation)} is not a permutation of the axes of ${braces(x.lens)}`);
}

export const transpose = viewOperator("transpose", { permutation: ints() }, ({ permutation }, x) =>
  x.transpose(checkPermutation(permutation, x)),
);

/** The same values, copied so that `permutation` lists the axes from slowest to fastest. */
export const layout = defineOperator("layout", {
  attrs: { permutation: ints() },
  arity: 1,
  shape: ({ permutation }, [x]) => Shape.permuted(x.type, x.lens, checkPermutation(permutation, x)),
  compute: (_, [x], { shape }) => Argument.zeros(shape).assign(x),
});

export const contiguous = reshapeOperator("contiguous", {}, (_, lens) => lens);

/** Further inputs are only kept alive. */
export const identity = defineOperator("identity", {
  attrs: {},
  arity: [1, Infinity],
  takesDynamic: true,
  shape: (_, [x]) => x,
  view: (_, shape) => ({ shape, offset: 0 }),
  compute: (_, [x]) => x,
});
