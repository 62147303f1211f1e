/**
 * SmoothQuant: x·W = (x / s)·(s W). A few channels of a transformer's activations are far larger than
 * the rest, and would take the whole 8-bit range. Factors `s` move part of that into the weights.
 */
import { Argument } from "../ir/argument.ts";
import { fail } from "../util/errors.ts";
import type { Channels, Range } from "./calibration/statistics.ts";

/** Whether to smooth where it helps; or a strength from 0 to 1, to smooth everywhere. */
export type Smooth = boolean | number;

export interface Smoothing {
  /** Each channel of the activation is divided by its factor, and its row of weights multiplied. */
  readonly factors: Float32Array;
  /** That of the divided activation. */
  readonly range: Range;
}

/** The caps that are tried, in multiples of the median channel's peak. */
const CAPS = [1.5, 2.2, 3.3, 5, 8, 14];

/** Smoothing fits the calibration data more closely, so it must promise a clear gain. */
const WORTHWHILE = 0.7;

/** A channel that calibration found quiet may not stay so: it counts as this share of the mean. */
const QUIETEST = 0.25;

export function checkSmooth(smooth: Smooth): Smooth {
  if (typeof smooth === "boolean" || (smooth >= 0 && smooth <= 1)) return smooth;
  return fail(`the strength of smoothing must be from 0 to 1, but is ${smooth}`);
}

/** `matrices` are the weights that the activation multiplies, each with a row for each channel. */
export function chooseSmoothing(
  channels: Channels,
  matrices: readonly Argument[],
  smooth: Smooth,
  perChannel: boolean,
): Smoothing | undefined {
  if (smooth === false) return undefined;
  const { lows, highs } = channels;
  const weights = matrices.map((matrix) => matrix.numbers());
  const rows = rowSizes(weights, lows.length);
  const activationPeaks = floored(highs.map((high, i) => Math.max(high, -lows[i])));

  function withFactors(factorAt: (channel: number) => number): Smoothing {
    const factors = lows.map((_, i) => factorAt(i));
    const low = lows.reduce((least, it, i) => Math.min(least, it / factors[i]), 0);
    const high = highs.reduce((most, it, i) => Math.max(most, it / factors[i]), 0);
    return { factors, range: [low, high] };
  }

  if (smooth !== true) {
    const weightPeaks = floored(rows.peaks);
    return withFactors((i) => activationPeaks[i] ** smooth / weightPeaks[i] ** (1 - smooth));
  }

  /** In proportion to the squared error that rounding both operands adds to the products. */
  function noiseOf({ factors, range }: Smoothing): number {
    const weightEnergy = rows.squares.reduce((total, it, i) => total + it * factors[i] ** 2, 0);
    const energy = channels.meanSquares.reduce((total, it, i) => total + it / factors[i] ** 2, 0);
    const spans = weights.reduce((total, it) => total + squaredSpans(it, factors, perChannel), 0);
    return (range[1] - range[0]) ** 2 * weightEnergy + spans * energy;
  }

  // Were the range fixed, these factors would balance the two operands' noise, channel by channel.
  const activationNorms = floored(channels.meanSquares.map(Math.sqrt));
  const weightNorms = floored(Float32Array.from(rows.squares, Math.sqrt));
  const balanced = activationNorms.map((norm, i) => Math.sqrt(norm / weightNorms[i]));
  const median = activationPeaks.map((peak, i) => peak / balanced[i]).sort()[lows.length >> 1];

  /** A channel whose peak would pass the cap is divided further, just enough. */
  const cappedAt = (cap: number): Smoothing =>
    withFactors((i) => Math.max(balanced[i], activationPeaks[i] / (cap * median)));

  let best: Smoothing | undefined;
  let least = WORTHWHILE * noiseOf(withFactors(() => 1));
  for (const candidate of CAPS.map(cappedAt)) {
    const noise = noiseOf(candidate);
    if (noise < least) [best, least] = [candidate, noise];
  }
  return best;
}

/** A float32 copy of a matrix, with each row multiplied by its factor. */
export function scaleRows(matrix: Argument, factors: ArrayLike<number>): Argument {
  const values = new Float32Array(matrix.numbers());
  const width = values.length / factors.length;
  for (let row = 0; row < factors.length; row++) {
    for (let i = row * width; i < (row + 1) * width; i++) values[i] *= factors[row];
  }
  return new Argument(matrix.shape.withType("float_type").asStandard(), values);
}

function floored(peaks: Float32Array): Float32Array {
  const floor = (QUIETEST * peaks.reduce((a, b) => a + b)) / peaks.length || 1;
  return peaks.map((peak) => Math.max(peak, floor));
}

function rowSizes(
  matrices: readonly ArrayLike<number>[],
  rows: number,
): { peaks: Float32Array; squares: Float64Array } {
  const [peaks, squares] = [new Float32Array(rows), new Float64Array(rows)];
  for (const values of matrices) {
    const width = values.length / rows;
    for (let row = 0; row < rows; row++) {
      for (let i = row * width; i < (row + 1) * width; i++) {
        peaks[row] = Math.max(peaks[row], Math.abs(values[i]));
        squares[row] += values[i] * values[i];
      }
    }
  }
  return { peaks, squares };
}

/** The sum, over a matrix's columns, of the square of the span that the column's grid covers. */
function squaredSpans(
  values: ArrayLike<number>,
  factors: Float32Array,
  perChannel: boolean,
): number {
  const width = values.length / factors.length;
  const peaks = new Float64Array(width);
  for (let row = 0; row < factors.length; row++) {
    for (let column = 0; column < width; column++) {
      const size = Math.abs(values[row * width + column]) * factors[row];
      if (size > peaks[column]) peaks[column] = size;
    }
  }
  if (!perChannel) peaks.fill(peaks.reduce((a, b) => Math.max(a, b)));
  return peaks.reduce((total, peak) => total + (2 * peak) ** 2, 0);
}
