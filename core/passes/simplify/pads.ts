/** Rules that fold a `pad` into the window that slides over it. */
import { isFloat, rounderFor } from "../../ir/dtype.ts";
import type { Instruction } from "../../ir/instruction.ts";
import type { AttrsOf } from "../../ir/operation.ts";
import type { Lens } from "../../ir/shape.ts";
import * as ops from "../../ops/index.ts";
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

export const eliminatePad = rulePass("eliminate_pad", [
  dropIdlePad,
  foldPadIntoConv,
  foldPadIntoPooling,
]);
