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
  const layer = new Layer(channels, matrices, perChannel);
  if (smooth !== true) return layer.atStrength(smooth);
  let best: Smoothing | undefined;
  let least = WORTHWHILE * layer.noiseOf(layer.withFactors(() => 1));
  for (const candidate of layer.candidates()) {
    const noise = layer.noiseOf(candidate);
    if (noise < least) [best, least] = [candidate, noise];
  }
  return best;
}

/** An activation and its weights, and what smoothing would do to them. */
class Layer {
  private readonly weights: readonly ArrayLike<number>[];
  private readonly rows: RowSizes;
  private readonly activationPeaks: Float32Array;

  constructor(
    private readonly channels: Channels,
    matrices: readonly Argument[],
    private readonly perChannel: boolean,
  ) {
    const { lows, highs } = channels;
    this.weights = matrices.map((matrix) => matrix.numbers());
    this.rows = rowSizes(this.weights, lows.length);
    this.activationPeaks = floored(highs.map((high, i) => Math.max(high, -lows[i])));
  }

  withFactors(factorAt: (channel: number) => number): Smoothing {
    const { lows, highs } = this.channels;
    const factors = lows.map((_, i) => factorAt(i));
    const low = lows.reduce((least, it, i) => Math.min(least, it / factors[i]), 0);
    const high = highs.reduce((most, it, i) => Math.max(most, it / factors[i]), 0);
    return { factors, range: [low, high] };
  }

  /** SmoothQuant's own formula. */
  atStrength(strength: number): Smoothing {
    const { activationPeaks } = this;
    const weightPeaks = floored(this.rows.peaks);
    return this.withFactors(
      (i) => activationPeaks[i] ** strength / weightPeaks[i] ** (1 - strength),
    );
  }

  /** One for each cap. A channel whose peak would pass the cap is divided further, just enough. */
  candidates(): Smoothing[] {
    const { activationPeaks: peaks } = this;
    // Were the range fixed, these factors would balance the two operands' noise, channel by channel.
    const activationNorms = floored(this.channels.meanSquares.map(Math.sqrt));
    const weightNorms = floored(Float32Array.from(this.rows.squares, Math.sqrt));
    const balanced = activationNorms.map((norm, i) => Math.sqrt(norm / weightNorms[i]));
    const median = peaks.map((peak, i) => peak / balanced[i]).sort()[peaks.length >> 1];
    return CAPS.map((cap) =>
      this.withFactors((i) => Math.max(balanced[i], peaks[i] / (cap * median))),
    );
  }

  /** In proportion to the squared error that rounding both operands adds to the products. */
  noiseOf({ factors, range }: Smoothing): number {
    const { rows, channels, weights, perChannel } = this;
    const weightEnergy = rows.squares.reduce((total, it, i) => total + it * factors[i] ** 2, 0);
    const energy = channels.meanSquares.reduce((total, it, i) => total + it / factors[i] ** 2, 0);
    const spans = weights.reduce((total, it) => total + squaredSpans(it, factors, perChannel), 0);
    return (range[1] - range[0]) ** 2 * weightEnergy + spans * energy;
  }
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

/** Of each row, over all the matrices: its largest magnitude, and its sum of squares. */
interface RowSizes {
  readonly peaks: Float32Array;
  readonly squares: Float64Array;
}

function rowSizes(matrices: readonly ArrayLike<number>[], rows: number): RowSizes {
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
