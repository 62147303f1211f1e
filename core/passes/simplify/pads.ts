/** Rules for the border of a sliding window, and a `pad` that can become one. */

import { isFloat, rounderFor } from "../../ir/dtype.ts";
import type { Instruction } from "../../ir/instruction.ts";
import type { AttrsOf } from "../../ir/operation.ts";
import type { Lens } from "../../ir/shape.ts";
import * as ops from "../../ops/index.ts";
import type { Window } from "../../ops/nn/window.ts";
import { ceilDiv, clamp } from "../../util/lists.ts";
import * as m from "../rewrite/pattern.ts";
import { rule, rulePass } from "../rewrite/rule.ts";

type Pad = Instruction<AttrsOf<typeof ops.pad>>;

const padded = m.op(ops.pad, m.any("x")).as("pad");

/** A window's `padding` widened by `pad`, if that only adds `fill` around the spatial axes. */
function widerBorder(pad: Pad, fill: number, padding: Lens): Lens | undefined {
  const { mode, value, pads } = pad.attrs;
  const fills = mode === "constant" && Number(rounderFor(pad.type)(value)) === fill;
  if (!fills || pad.inputs[0].shape.elements === 0) return undefined;
  const isSpatial = (_: number, i: number): boolean => i % pad.ndim >= 2;
  const fits = pads.every((amount, i) => (isSpatial(amount, i) ? amount >= 0 : amount === 0));
  return fits ? pads.filter(isSpatial).map((amount, i) => amount + padding[i]) : undefined;
}

/** pad(x) => x, where it adds nothing */
export const dropIdlePad = rule("drop-idle-pad", padded, ({ x, pad }) =>
  pad.attrs.pads.every((amount) => amount === 0) ? x : undefined,
);

/** conv(pad(x, 0), w) => conv(x, w) with a wider border */
export const foldPadIntoConv = rule(
  "fold-pad-into-conv",
  m.op(ops.convolution, padded, m.any("w")).as("conv"),
  ({ x, w, pad, conv }, b, { fastMath }) => {
    // An infinite weight makes NaN of a real zero, but may skip one that the border invents.
    if (conv.attrs.padding_mode !== "default" || (isFloat(x.type) && !fastMath)) return;
    const padding = widerBorder(pad, 0, conv.attrs.padding);
    return padding && b.apply(ops.convolution({ ...conv.attrs, padding }), x, w);
  },
);

/** average(pad(x, 0)) => average(x), counting the border, and max(pad(x, -inf)) => max(x) */
export const foldPadIntoPooling = rule(
  "fold-pad-into-pooling",
  m.op(ops.pooling, padded).as("pool"),
  ({ x, pad, pool: { attrs } }, b) => {
    // Rounding up treats a window that starts in the border differently.
    if (attrs.padding_mode !== "default" || attrs.ceil_mode || attrs.dyn_global) return;
    // Zero to a power is zero only if that is positive.
    if (attrs.mode === "lpnorm" && attrs.lp_order <= 0) return;
    const averages = attrs.mode === "average";
    // The old border would not count towards an average, and the new one would.
    if (averages && !attrs.count_include_pad && attrs.padding.some((amount) => amount > 0)) return;
    const padding = widerBorder(pad, attrs.mode === "max" ? -Infinity : 0, attrs.padding);
    if (!padding || !isFloat(x.type)) return;
    return b.apply(ops.pooling({ ...attrs, padding, count_include_pad: averages }), x);
  },
);

/**
 * conv(x, w) => conv(x, the middle of w) with a narrower border, where the outer taps only ever read
 * the border, as those of a wide dilation do on a small image
 */
export const dropIdleTaps = rule(
  "drop-idle-taps",
  m.op(ops.convolution, m.any("x"), m.any("w")).as("conv"),
  ({ x, w, conv }, b, { fastMath }) => {
    // An infinite weight makes NaN of the border.
    if (!fastMath || x.shape.elements === 0 || conv.shape.elements === 0) return;
    const window = ops.convolutionWindow(conv.attrs, x.lens, w.lens);
    const idle = window.kernel.map((_, axis) => idleTaps(window, axis));
    if (idle.every(([leading, trailing]) => leading + trailing === 0)) return;
    const kept = idle.reduce(
      (it, [leading, trailing], axis) =>
        b.slice(it, axis + 2, leading, window.kernel[axis] - trailing),
      w,
    );
    const padding = [window.before, window.after].flatMap((border, side) =>
      border.map((amount, axis) => amount - idle[axis][side] * window.dilation[axis]),
    );
    return b.apply(ops.convolution({ ...conv.attrs, padding, padding_mode: "default" }), x, kept);
  },
);

/** How many taps at each end of an axis stay in the border for every output. One is always left. */
function idleTaps(window: Window, axis: number): [leading: number, trailing: number] {
  const { input, output, kernel, stride, dilation, before, after } = window;
  const travel = (output[axis] - 1) * stride[axis];
  const spare = kernel[axis] - 1;
  const lastTap = spare * dilation[axis] - before[axis];
  function count(distance: number, border: number, most: number): number {
    const inBorder = Math.floor(border / dilation[axis]);
    return clamp(ceilDiv(distance, dilation[axis]), 0, Math.min(inBorder, most));
  }
  const leading = count(before[axis] - travel, before[axis], spare);
  return [leading, count(lastTap - input[axis] + 1, after[axis], spare - leading)];
}

export const eliminatePad = rulePass("eliminate_pad", [
  dropIdlePad,
  foldPadIntoConv,
  foldPadIntoPooling,
  dropIdleTaps,
]);
