import { Argument } from "../../ir/argument.ts";
import { roundHalfToEven } from "../../ir/minifloat.ts";
import { defineOperator } from "../../ir/operation.ts";
import { fail } from "../../util/errors.ts";
import { braces, clamp, product, range } from "../../util/lists.ts";
import { enumeration } from "../attributes.ts";
import { checkMinRank } from "../checks.ts";
import { cubicWeight, INTERPOLATIONS, linearWeight } from "./interpolation.ts";

const ATTRS = {
  mode: enumeration(INTERPOLATIONS, "word"),
  padding_mode: enumeration(["zeros", "border", "reflection"], "word"),
  /** -1 and 1 are the image's edges, or the centres of its corner pixels; or points are in pixels. */
  coordinates: enumeration(["edges", "corners", "pixels"], "word"),
};

export type GridSampleAttrs = { readonly [K in keyof typeof ATTRS]: (typeof ATTRS)[K]["default"] };

const CUBIC_COEFFICIENT = -0.75;

interface Tap {
  readonly index: number;
  readonly weight: number;
}

function toPixels({ coordinates }: GridSampleAttrs, x: number, len: number): number {
  if (coordinates === "pixels") return x;
  return coordinates === "corners" ? ((x + 1) / 2) * (len - 1) : ((x + 1) * len - 1) / 2;
}

/** Brings a coordinate back inside the axis, unless the padding is zeros. */
function padded({ padding_mode, coordinates }: GridSampleAttrs, x: number, len: number): number {
  if (padding_mode === "zeros") return x;
  if (padding_mode === "border" || len === 1) return clamp(x, 0, len - 1);
  const [low, span] = coordinates === "edges" ? [-0.5, len] : [0, len - 1];
  const phase = Math.abs(x - low) % (2 * span);
  return clamp(low + Math.min(phase, 2 * span - phase), 0, len - 1);
}

function tapsAlong(attrs: GridSampleAttrs, coordinate: number, len: number): Tap[] {
  const { mode } = attrs;
  const given = toPixels(attrs, coordinate, len);
  if (Number.isNaN(given)) return len > 0 ? [{ index: 0, weight: given }] : [];
  // A cubic filter pads each tap, and the others pad the point.
  const x = mode === "cubic" ? given : padded(attrs, given, len);
  const steps = { nearest: [0], linear: [0, 1], cubic: [-1, 0, 1, 2] }[mode];
  const first = mode === "nearest" ? roundHalfToEven(Math.fround(x)) : Math.floor(x);
  const taps = steps.map((step) => {
    const index = first + step;
    if (mode !== "cubic") return { index, weight: mode === "linear" ? linearWeight(index - x) : 1 };
    return { index: padded(attrs, index, len), weight: cubicWeight(index - x, CUBIC_COEFFICIENT) };
  });
  return taps.filter(({ index }) => index >= 0 && index < len);
}

/**
 * Interpolates x [batch, channels, ...image] at the points of a grid [batch, ...any, rank of image],
 * whose coordinates name the image's last axis first. The result is [batch, channels, ...any].
 */
export const gridSample = defineOperator<GridSampleAttrs>("grid_sample", {
  attrs: ATTRS,
  arity: 2,
  shape(_, [x, grid]) {
    checkMinRank(x, 3);
    if (grid.ndim < 2 || grid.lens[0] !== x.lens[0] || grid.lens.at(-1) !== x.ndim - 2) {
      fail(`a grid ${braces(grid.lens)} does not suit an input ${braces(x.lens)}`);
    }
    return x.withLens([...x.lens.slice(0, 2), ...grid.lens.slice(1, -1)]);
  },
  compute(attrs, [x, grid], { shape }) {
    const [batch, channels, ...image] = x.shape.lens;
    const [pixels, points] = [image, shape.lens.slice(2)].map(product);
    const [values, coordinates] = [x.numbers(), grid.numbers()];
    const result = new Float64Array(shape.elements);
    for (const point of range(batch * points)) {
      let taps: Tap[] = [{ index: 0, weight: 1 }];
      image.forEach((len, axis) => {
        const along = tapsAlong(attrs, coordinates[(point + 1) * image.length - 1 - axis], len);
        taps = taps.flatMap(({ index, weight }) =>
          along.map((tap) => ({ index: index * len + tap.index, weight: weight * tap.weight })),
        );
      });
      for (let channel = 0; channel < channels; channel++) {
        const plane = Math.floor(point / points) * channels + channel;
        let total = 0;
        for (const { index, weight } of taps) total += weight * values[plane * pixels + index];
        result[plane * points + (point % points)] = total;
      }
    }
    return Argument.from(shape, result);
  },
});
