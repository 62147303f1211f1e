import { Argument } from "../../ir/argument.ts";
import type { Attribute } from "../../ir/attribute.ts";
import { forEachIndex } from "../../ir/indexing.ts";
import { isUnbounded } from "../../ir/infer.ts";
import { defineOperator } from "../../ir/operation.ts";
import { type Lens, Shape } from "../../ir/shape.ts";
import { fail } from "../../util/errors.ts";
import { braces, clamp } from "../../util/lists.ts";
import { enumeration, float, ints } from "../attributes.ts";

const MODES = ["constant", "reflect", "edge", "wrap"] as const;

/** The index that `i` reads on an axis of length `len`; NaN for the constant. */
function sourceIndex(mode: (typeof MODES)[number], i: number, len: number): number {
  if (i >= 0 && i < len) return i;
  if (mode === "constant") return Number.NaN;
  if (mode === "edge" || len === 1) return clamp(i, 0, len - 1);
  const period = mode === "wrap" ? len : 2 * (len - 1);
  const phase = ((i % period) + period) % period;
  return phase < len ? phase : period - phase;
}

/** `pads` lists every axis's leading amount, then every trailing one. A negative one crops. */
export const pad = defineOperator("pad", {
  attrs: { mode: enumeration(MODES), pads: ints(), value: float(0) },
  arity: 1,
  shape({ mode, pads }, [x]) {
    if (pads.length !== 2 * x.ndim) fail(`${braces(x.lens)} needs ${2 * x.ndim} pads`);
    const lens = x.lens.map((len, axis) => len + pads[axis] + pads[x.ndim + axis]);
    if (lens.some((len) => len < 0)) fail(`${braces(pads)} crops more than ${braces(x.lens)}`);
    if (mode !== "constant" && x.elements === 0 && !lens.includes(0)) {
      fail(`an empty tensor has nothing to pad with in mode ${mode}`);
    }
    return x.withLens(lens);
  },
  compute({ mode, pads, value }, [x], { shape }) {
    const result = Argument.zeros(shape);
    const fill = Argument.scalar(shape.type, value).data[0];
    const { lens, strides } = x.shape;
    forEachIndex(shape.lens, (index, position) => {
      let offset = 0;
      for (let axis = 0; axis < index.length; axis++) {
        offset += sourceIndex(mode, index[axis] - pads[axis], lens[axis]) * strides[axis];
      }
      result.data[position] = Number.isNaN(offset) ? fill : x.data[offset];
    });
    return result;
  },
});

/** Taken from the input's range at once, since the static shapes of a run no longer know it. */
const largestLens: Attribute<Lens> = {
  ...ints(),
  normalize: (given, { inputs: [x] }) =>
    given.length === 0 && x.dynamic && !isUnbounded(x) ? x.lens : given,
};

/** Adds zeros at the end of each axis, up to `out_lens`: by default, its input's largest lengths. */
export const fixedPad = defineOperator("fixed_pad", {
  attrs: { out_lens: largestLens },
  arity: 1,
  takesDynamic: true,
  shape({ out_lens }, [x]) {
    if (x === Shape.unknown) return x;
    if (out_lens.length === 0) {
      return x.dynamic ? fail("an open axis needs out_lens") : x.asStandard();
    }
    const fits = x.ndim === out_lens.length && x.lens.every((len, axis) => len <= out_lens[axis]);
    return fits ? x.withLens(out_lens) : fail(`${braces(x.lens)} exceeds ${braces(out_lens)}`);
  },
  compute(_, [x], { shape }) {
    const result = Argument.zeros(shape);
    result.view(shape.cropped(x.shape.lens)).assign(x);
    return result;
  },
});
