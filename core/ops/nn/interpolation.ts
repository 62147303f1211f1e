/** Resizing, one axis at a time: which inputs each output reads, and with what weights. */
import { checkTensorSize } from "../../ir/argument.ts";
import { Shape } from "../../ir/shape.ts";
import { clamp, range, sum } from "../../util/lists.ts";

export const INTERPOLATIONS = ["nearest", "linear", "cubic"] as const;

export const NEAREST_MODES = ["round_prefer_floor", "round_prefer_ceil", "floor", "ceil"] as const;

export const COORDINATE_MODES = [
  "half_pixel",
  "half_pixel_symmetric",
  "pytorch_half_pixel",
  "align_corners",
  "asymmetric",
  "tf_half_pixel_for_nn",
  "tf_crop_and_resize",
] as const;

export interface Interpolation {
  readonly mode: (typeof INTERPOLATIONS)[number];
  readonly coordinates: (typeof COORDINATE_MODES)[number];
  readonly nearest: (typeof NEAREST_MODES)[number];
  readonly cubicCoefficient: number;
  /** Widens the filter when shrinking. */
  readonly antialias?: boolean;
  /** Taps beyond the edge get no weight. Otherwise they read the edge. */
  readonly excludeOutside?: boolean;
}

export interface AxisResize {
  readonly axis: number;
  readonly from: number;
  readonly to: number;
  /** Not always `to / from`, because `to` is rounded. */
  readonly scale: number;
  /** For `tf_crop_and_resize`: where the region starts and ends, as fractions of the axis. */
  readonly region?: readonly [number, number];
}

/** The product is taken in float32, so that 10 × 0.7 gives 7. */
export function resizeByScale(axis: number, from: number, scale: number): AxisResize {
  return { axis, from, to: Math.floor(Math.fround(from * Math.fround(scale))), scale };
}

export function resizeToSize(axis: number, from: number, to: number): AxisResize {
  return { axis, from, to, scale: from === to ? 1 : to / from };
}

export function changesAxis({ from, to, scale, region = [0, 1] }: AxisResize): boolean {
  return from !== to || scale !== 1 || region[0] !== 0 || region[1] !== 1;
}

/** Where output `i` lies along the input. */
export function sourceCoordinate(how: Interpolation, resize: AxisResize, i: number): number {
  // Frameworks pick the nearest pixel in float32, where a rounding error moves a whole pixel.
  const round = how.mode === "nearest" ? Math.fround : Number;
  const { from, to, region: [start, end] = [0, 1] } = resize;
  const scale = round(resize.scale);
  const centre = round((i + 0.5) / scale);
  switch (how.coordinates) {
    case "half_pixel":
      return centre - 0.5;
    case "half_pixel_symmetric":
      return round((from / 2) * (1 - round(to / round(scale * from))) + centre - 0.5);
    case "pytorch_half_pixel":
      return to > 1 ? centre - 0.5 : 0;
    case "align_corners":
      return to > 1 ? (i * (from - 1)) / (to - 1) : 0;
    case "asymmetric":
      return round(i / scale);
    case "tf_half_pixel_for_nn":
      return centre;
    case "tf_crop_and_resize":
      return (from - 1) * Math.fround(start + (end - start) * (to > 1 ? i / (to - 1) : 0.5));
  }
}

const ROUNDERS: Record<Interpolation["nearest"], (x: number) => number> = {
  round_prefer_floor: (x) => Math.ceil(x - 0.5),
  round_prefer_ceil: (x) => Math.floor(x + 0.5),
  floor: Math.floor,
  ceil: Math.ceil,
};

export function linearWeight(distance: number): number {
  return Math.max(1 - Math.abs(distance), 0);
}

/** Keys's cubic convolution kernel. */
export function cubicWeight(distance: number, a: number): number {
  const x = Math.abs(distance);
  if (x <= 1) return ((a + 2) * x - (a + 3)) * x * x + 1;
  return x < 2 ? a * (((x - 5) * x + 8) * x - 4) : 0;
}

function filterScale(how: Interpolation, { scale }: AxisResize): number {
  return how.antialias ? Math.min(scale, 1) : 1;
}

export function tapCount(how: Interpolation, resize: AxisResize): number {
  if (how.mode === "nearest") return 1;
  return 2 * Math.ceil((how.mode === "cubic" ? 2 : 1) / filterScale(how, resize));
}

/** Both lists hold `tapCount` entries for each output. */
export interface Taps {
  readonly indices: Int32Array;
  readonly weights: Float64Array;
}

export function axisTaps(how: Interpolation, resize: AxisResize): Taps {
  const count = tapCount(how, resize);
  const narrowing = filterScale(how, resize);
  const last = resize.from - 1;
  checkTensorSize(new Shape("double_type", [resize.to, count]));
  const indices = new Int32Array(resize.to * count);
  const weights = new Float64Array(indices.length);
  for (let i = 0; i < resize.to; i++) {
    const x = sourceCoordinate(how, resize, i);
    const first = count === 1 ? ROUNDERS[how.nearest](x) : Math.floor(x) - count / 2 + 1;
    const sources = range(first, first + count);
    const shares = sources.map((source) => {
      if (how.mode === "nearest") return 1;
      if (how.excludeOutside && (source < 0 || source > last)) return 0;
      const distance = (source - x) * narrowing;
      return how.mode === "cubic"
        ? cubicWeight(distance, how.cubicCoefficient)
        : linearWeight(distance);
    });
    const total = sum(shares) || 1;
    sources.forEach((source, tap) => {
      indices[i * count + tap] = clamp(source, 0, last);
      weights[i * count + tap] = shares[tap] / total;
    });
  }
  return { indices, weights };
}
