import { Argument } from "../../ir/argument.ts";
import { isInteger, limitsOf } from "../../ir/dtype.ts";
import { defineOperator } from "../../ir/operation.ts";
import type { Lens } from "../../ir/shape.ts";
import { product } from "../../util/lists.ts";
import { bool, enumeration, int } from "../attributes.ts";
import { checkMinRank } from "../checks.ts";
import { padding, spatial } from "../normalize.ts";
import { FOLDS, Indices, runLoop } from "../reference/loops.ts";
import { IN_PADDING, paddingMode, slideWindow, type Window, windowTable } from "./window.ts";

const ATTRS = {
  mode: enumeration(["average", "max", "lpnorm"], "word"),
  padding: padding(),
  padding_mode: paddingMode(),
  stride: spatial(1),
  lengths: spatial(1),
  dilations: spatial(1),
  ceil_mode: bool(),
  count_include_pad: bool(),
  lp_order: int(2),
  dyn_global: bool(),
};

export type PoolingAttrs = { readonly [K in keyof typeof ATTRS]: (typeof ATTRS)[K]["default"] };

export function poolingWindow(attrs: PoolingAttrs, x: Lens): Window {
  const input = x.slice(2);
  const kernel = attrs.dyn_global ? input : attrs.lengths;
  return slideWindow(input, kernel, { ...attrs, dilation: attrs.dilations });
}

/** For each output pixel, the number of taps that an average divides by. */
function tapCounts(table: Int32Array, pixels: number, includePadding: boolean): Float64Array {
  const counts = new Float64Array(pixels);
  table.forEach((source, i) => {
    if (source >= (includePadding ? IN_PADDING : 0)) counts[i % pixels]++;
  });
  return counts;
}

export const pooling = defineOperator<PoolingAttrs>("pooling", {
  attrs: ATTRS,
  arity: 1,
  shape(attrs, [x]) {
    checkMinRank(x, 3);
    return x.withLens([...x.lens.slice(0, 2), ...poolingWindow(attrs, x.lens).output]);
  },
  compute(attrs, [x], { shape }) {
    const { mode, lp_order } = attrs;
    const window = poolingWindow(attrs, x.shape.lens);
    const table = windowTable(window);
    const [taps, inPixels, outPixels] = [window.kernel, window.input, window.output].map(product);
    const powered = (value: number): number => Math.abs(value) ** lp_order;
    const values = mode === "lpnorm" ? Float64Array.from(x.numbers(), powered) : x.numbers();
    const fold = mode === "max" ? FOLDS.max : FOLDS.sum;
    const sizes = [fold, shape.lens[0] * shape.lens[1], taps, inPixels, outPixels];
    const totals = runLoop("pool", shape.elements, [values, new Indices(table)], sizes);
    if (mode === "lpnorm") return Argument.generate(shape, (i) => totals[i] ** (1 / lp_order));
    if (mode === "max") {
      const lowest = isInteger(shape.type) ? limitsOf(shape.type)[0] : -Infinity;
      return Argument.generate(shape, (i) => (totals[i] === -Infinity ? lowest : totals[i]));
    }
    const counts = tapCounts(table, outPixels, attrs.count_include_pad);
    return Argument.generate(shape, (i) => totals[i] / counts[i % outPixels]);
  },
});
