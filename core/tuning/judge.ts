/** Whether a candidate is right, and whether it is faster. */
import type { Argument } from "../ir/argument.ts";
import { isFloat, TYPES } from "../ir/dtype.ts";

/** Of the largest value: room for another order of summing, or for Winograd, and no more. */
const TOLERANCE = { wide: 2e-4, narrow: 2e-2 };

/** A smaller gain would not be seen again on another day. */
const SMALLEST_GAIN = 0.03;

function largestFinite(arg: Argument): number {
  let largest = 0;
  for (const value of arg.numbers()) {
    if (Number.isFinite(value)) largest = Math.max(largest, Math.abs(value));
  }
  return largest;
}

/** Zeros and NaNs would agree with most wrong kernels. */
export function isInformative(arg: Argument): boolean {
  return arg.subArguments?.some(isInformative) ?? largestFinite(arg) > 0;
}

/** Floats may differ by rounding, and nothing else may differ. */
export function agrees(actual: Argument, expected: Argument): boolean {
  const { type } = expected.shape;
  if (!actual.shape.sameValues(expected.shape)) return false;
  const parts = actual.subArguments;
  if (parts) return (expected.subArguments ?? []).every((part, i) => agrees(parts[i], part));
  if (!isFloat(type)) return actual.identical(expected);
  const limit = largestFinite(expected) * TOLERANCE[TYPES[type].bits < 32 ? "narrow" : "wide"];
  const [got, wanted] = [actual.numbers(), expected.numbers()];
  for (let i = 0; i < wanted.length; i++) {
    if (!(Math.abs(got[i] - wanted[i]) <= limit || Object.is(got[i], wanted[i]))) return false;
  }
  return true;
}

function quartiles(samples: readonly number[]): { low: number; median: number; high: number } {
  const sorted = samples.toSorted((a, b) => a - b);
  const [last, outer] = [sorted.length - 1, (sorted.length - 1) >> 2];
  return { low: sorted[outer], median: sorted[last >> 1], high: sorted[last - outer] };
}

/** The ratio of the median times: below 1 if the challenger is faster. */
export function timeRatio(challenger: readonly number[], holder: readonly number[]): number {
  return quartiles(challenger).median / quartiles(holder).median;
}

/** Faster by more than the noise: even its slower runs beat the holder's faster ones. */
export function clearlyWins(challenger: readonly number[], holder: readonly number[]): boolean {
  const apart = quartiles(challenger).high < quartiles(holder).low;
  return apart && timeRatio(challenger, holder) < 1 - SMALLEST_GAIN;
}
