import { Argument } from "../../ir/argument.ts";
import { isInteger, limitsOf } from "../../ir/dtype.ts";
import { splitAt } from "../../ir/indexing.ts";
import { defineOperator } from "../../ir/operation.ts";
import type { Lens, Shape } from "../../ir/shape.ts";
import { fail } from "../../util/errors.ts";
import { product } from "../../util/lists.ts";
import { bool, enumeration, float, int } from "../attributes.ts";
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

function pooledShape(attrs: PoolingAttrs, x: Shape): Shape {
  checkMinRank(x, 3);
  return x.withLens([...x.lens.slice(0, 2), ...poolingWindow(attrs, x.lens).output]);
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
  shape: (attrs, [x]) => pooledShape(attrs, x),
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

/** Where each window's first maximum lies, as a row-major position in the whole input. */
export const poolingArgmax = defineOperator<PoolingAttrs>("pooling_argmax", {
  attrs: ATTRS,
  arity: 1,
  shape: (attrs, [x]) => pooledShape(attrs, x).withType("int64_type"),
  compute(attrs, [x], { shape }) {
    const window = poolingWindow(attrs, x.shape.lens);
    const [inPixels, outPixels] = [window.input, window.output].map(product);
    const [table, values] = [windowTable(window), x.values()];
    return Argument.generate(shape, (i) => {
      const plane = Math.floor(i / outPixels) * inPixels;
      let best = -1;
      for (let entry = i % outPixels; entry < table.length; entry += outPixels) {
        const source = plane + table[entry];
        if (table[entry] >= 0 && (best < 0 || values[source] > values[best])) best = source;
      }
      return best;
    });
  },
});

/** Local response normalisation: x / (bias + alpha · the mean of x² over `size` channels)^beta. */
export const lrn = defineOperator("lrn", {
  attrs: { alpha: float(0.0001), beta: float(0.75), bias: float(1), size: int(1) },
  arity: 1,
  shape({ size }, [x]) {
    checkMinRank(x, 2);
    return size > 0 ? x.asStandard() : fail(`size must be positive, but is ${size}`);
  },
  compute({ alpha, beta, bias, size }, [x], { shape }) {
    const [, channels, pixels] = splitAt(shape.lens, 1);
    const values = x.numbers();
    return Argument.generate(shape, (i) => {
      const channel = Math.floor(i / pixels) % channels;
      const first = Math.max(channel - Math.floor((size - 1) / 2), 0);
      const last = Math.min(channel + Math.floor(size / 2), channels - 1);
      let squares = 0;
      for (let c = first; c <= last; c++) squares += values[i + (c - channel) * pixels] ** 2;
      return values[i] / (bias + (alpha * squares) / size) ** beta;
    });
  },
});
