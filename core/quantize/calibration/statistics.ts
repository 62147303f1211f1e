/** What calibration remembers of a tensor. Its size does not depend on how much it has seen. */
import type { Argument } from "../../ir/argument.ts";
import { Histogram } from "./histogram.ts";

export type Range = readonly [low: number, high: number];

/** From this magnitude up, a value is a mask's stand-in for infinity, and no data. */
const SENTINEL = 1e9;

/** NaN too must never set a scale. */
export function isSentinel(value: number): boolean {
  return !(Math.abs(value) < SENTINEL);
}

/** An entry for each position along a tensor's last axis. */
export interface Channels {
  readonly lows: Float32Array;
  readonly highs: Float32Array;
  readonly meanSquares: Float32Array;
}

export class Statistics {
  /** Whether it has held a sentinel. No 8-bit range can serve such a tensor. */
  masked = false;
  private low = Infinity;
  private high = -Infinity;
  private rows = 0;
  /** Dropped once the last axis is seen to vary in length. */
  private columns: Columns | undefined;
  readonly histogram: Histogram | undefined;

  constructor(withHistogram: boolean) {
    this.histogram = withHistogram ? new Histogram() : undefined;
  }

  /** Undefined if the tensor cannot be quantized. */
  get range(): Range | undefined {
    return this.masked || this.rows === 0 ? undefined : [this.low, this.high];
  }

  get channels(): Channels | undefined {
    if (!this.columns) return undefined;
    const { lows, highs, squares } = this.columns;
    return { lows, highs, meanSquares: Float32Array.from(squares, (it) => it / this.rows) };
  }

  add(tensor: Argument): void {
    const values = tensor.numbers();
    if (values.length === 0 || this.masked) return;
    const width = tensor.shape.lens.at(-1) ?? 1;
    const seen = new Columns(width).scan(values);
    const low = seen.lows.reduce((a, b) => Math.min(a, b));
    const high = seen.highs.reduce((a, b) => Math.max(a, b));
    this.masked = isSentinel(low) || isSentinel(high) || seen.squares.some(Number.isNaN);
    if (this.masked) return;
    this.columns = this.rows === 0 ? seen : this.columns?.merge(seen);
    this.rows += values.length / width;
    this.low = Math.min(this.low, low);
    this.high = Math.max(this.high, high);
    this.histogram?.add(values, Math.max(-low, high));
  }
}

class Columns {
  readonly lows: Float32Array;
  readonly highs: Float32Array;
  readonly squares: Float64Array;

  constructor(private readonly width: number) {
    this.lows = new Float32Array(width).fill(Infinity);
    this.highs = new Float32Array(width).fill(-Infinity);
    this.squares = new Float64Array(width);
  }

  scan(values: ArrayLike<number>): this {
    const { lows, highs, squares, width } = this;
    for (let row = 0; row < values.length; row += width) {
      for (let i = 0; i < width; i++) {
        const value = values[row + i];
        if (value < lows[i]) lows[i] = value;
        if (value > highs[i]) highs[i] = value;
        squares[i] += value * value;
      }
    }
    return this;
  }

  merge({ lows, highs, squares, width }: Columns): this | undefined {
    if (width !== this.width) return undefined;
    for (let i = 0; i < width; i++) {
      this.lows[i] = Math.min(this.lows[i], lows[i]);
      this.highs[i] = Math.max(this.highs[i], highs[i]);
      this.squares[i] += squares[i];
    }
    return this;
  }
}
