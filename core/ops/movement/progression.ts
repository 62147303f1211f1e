/** Arithmetic progressions, exact for integers. */
import { type DType, isFloat, type Scalar } from "../../ir/dtype.ts";
import { fail } from "../../util/errors.ts";

/** The term at each position. */
export function progression(type: DType, start: Scalar, delta: Scalar): (i: number) => Scalar {
  if (isFloat(type)) return (i) => Number(start) + i * Number(delta);
  const [first, step] = [BigInt(start), BigInt(delta)];
  return (i) => first + BigInt(i) * step;
}

/** How many terms lie from `start` up to, and not at, `limit`. */
export function progressionLength(start: Scalar, limit: Scalar, delta: Scalar): number {
  if (Number(delta) === 0) fail("delta must not be 0");
  if (typeof start === "bigint") {
    const [span, step] = [BigInt(limit) - start, BigInt(delta)];
    return Math.max(Number((span + step + (step > 0n ? -1n : 1n)) / step), 0);
  }
  const length = Math.max(Math.ceil((Number(limit) - start) / Number(delta)), 0);
  return Number.isFinite(length) ? length : fail(`${start} to ${limit} by ${delta} has no end`);
}
