/** The ways of choosing a tensor's range, with ONNX Runtime's definitions and defaults. */
import { fail } from "../../util/errors.ts";
import { entropyWindow } from "./entropy.ts";
import type { Histogram } from "./histogram.ts";
import { type Range, Statistics } from "./statistics.ts";

export const CalibrationMethod = {
  MinMax: "MinMax",
  Entropy: "Entropy",
  Percentile: "Percentile",
} as const;

export interface MethodOptions {
  readonly method?: keyof typeof CalibrationMethod;
  /** MinMax: widen the range to be even about zero. Percentile: rank magnitudes, as by default. */
  readonly symmetric?: boolean;
  readonly numBins?: number;
  readonly numQuantizedBins?: number;
  readonly percentile?: number;
}

const MOST_BINS = 1 << 15;

export class RangeChooser {
  readonly options: Required<MethodOptions>;

  constructor(given: MethodOptions) {
    const { method = "MinMax", numQuantizedBins = 128, percentile = 99.999 } = given;
    if (!Object.hasOwn(CalibrationMethod, method)) {
      fail(`Unknown calibration method: ${method}. Use MinMax, Percentile or Entropy`);
    }
    const { symmetric = method === "Percentile" } = given;
    const { numBins = method === "Entropy" ? 128 : 2048 } = given;
    checkBins("num_bins", numBins, MOST_BINS);
    if (method === "Entropy") checkBins("num_quantized_bins", numQuantizedBins, numBins);
    if (!(percentile > 50 && percentile <= 100)) {
      fail(`percentile must be over 50 and at most 100, but is ${percentile}`);
    }
    this.options = { method, symmetric, numBins, numQuantizedBins, percentile };
  }

  newStatistics(): Statistics {
    return new Statistics(this.options.method !== "MinMax");
  }

  /** Undefined for a tensor that must stay float. */
  rangeOf({ range, histogram }: Statistics): Range | undefined {
    if (!range) return undefined;
    const largest = Math.max(-range[0], range[1]);
    if (!histogram) return this.options.symmetric ? [-largest, largest] : range;
    if (range[0] === range[1]) return range;
    const [low, high] = this.clipped(histogram, largest);
    const within = (value: number): number => Math.min(Math.max(value, range[0]), range[1]);
    return [within(low), within(high)];
  }

  private clipped(histogram: Histogram, largest: number): Range {
    const { method, symmetric, numBins, numQuantizedBins, percentile } = this.options;
    const share = percentile / 100;
    if (method === "Percentile" && symmetric) {
      const signed = histogram.between(-largest, largest, 2 * numBins);
      const magnitudes = signed.slice(numBins).map((count, i) => count + signed[numBins - 1 - i]);
      const limit = (largest * (binReaching(magnitudes, share) + 1)) / numBins;
      return [-limit, limit];
    }
    const counts = histogram.between(-largest, largest, numBins);
    const [start, end] =
      method === "Entropy"
        ? entropyWindow(counts, numQuantizedBins)
        : [binReaching(counts, (1 - share) / 2), binReaching(counts, (1 + share) / 2) + 1];
    return [largest * ((2 * start) / numBins - 1), largest * ((2 * end) / numBins - 1)];
  }
}

function checkBins(name: string, count: number, most: number): void {
  if (Number.isInteger(count) && count >= 2 && count <= most) return;
  fail(`${name} must be an integer from 2 to ${most}, but is ${count}`);
}

/** The first bin by whose end `share` of the values have been counted. */
function binReaching(counts: Float64Array, share: number): number {
  const wanted = share * counts.reduce((a, b) => a + b);
  let passed = 0;
  return counts.findIndex((count) => {
    passed += count;
    return passed >= wanted;
  });
}
