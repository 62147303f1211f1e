/** Enough for 8001 bins to be cut from them, even when half of the span is empty. */
const BINS = 1 << 15;

/**
 * Counts of values in fixed memory. Its span is a power of two on each side of zero, so that growing
 * merges whole bins, and the counts do not depend on the order of the batches.
 */
export class Histogram {
  private counts = new Float64Array(BINS);
  private limit = 2 ** -126;

  /** `largest` is the largest magnitude among `values`. */
  add(values: ArrayLike<number>, largest: number): void {
    if (largest >= this.limit) this.grow(2 ** (Math.floor(Math.log2(largest)) + 1));
    const { counts } = this;
    const perUnit = BINS / 2 / this.limit;
    for (let i = 0; i < values.length; i++) counts[Math.floor(values[i] * perUnit) + BINS / 2]++;
  }

  /** The counts in `bins` equal bins from `low` to `high`. The end bins take what lies beyond. */
  between(low: number, high: number, bins: number): Float64Array {
    const { counts, limit } = this;
    const result = new Float64Array(bins);
    let [next, passed, assigned] = [0, 0, 0];
    for (let bin = 0; bin < bins; bin++) {
      const edge = low + ((high - low) * (bin + 1)) / bins;
      const position = bin === bins - 1 ? BINS : Math.min(((edge / limit + 1) * BINS) / 2, BINS);
      while (next + 1 <= position) passed += counts[next++];
      const below = passed + Math.round((counts[next] ?? 0) * (position - next));
      result[bin] = below - assigned;
      assigned = below;
    }
    return result;
  }

  private grow(limit: number): void {
    const merged = new Float64Array(BINS);
    const ratio = this.limit / limit;
    for (let bin = 0; bin < BINS; bin++) {
      merged[Math.floor((bin - BINS / 2) * ratio) + BINS / 2] += this.counts[bin];
    }
    [this.counts, this.limit] = [merged, limit];
  }
}
