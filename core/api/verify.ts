/** MIGraphX's measure of whether two results agree. */
import { Argument } from "../ir/argument.ts";
import { type DType, isFloat, rounderFor, type Scalar } from "../ir/dtype.ts";

export type Range = Argument | ArrayLike<Scalar>;

const SMALLEST_NORMAL_DOUBLE = 2 ** -1022;

function valuesOf(range: Range): ArrayLike<Scalar> {
  return range instanceof Argument ? range.values() : range;
}

function typeOf(range: Range): DType {
  if (range instanceof Argument) return range.shape.type;
  if (range instanceof Float64Array) return "double_type";
  return range instanceof Float32Array || Array.isArray(range) ? "float_type" : "int64_type";
}

/** The gap between 1 and the next value, or 0 for an integer type. */
function epsilonOf(type: DType): number {
  if (!isFloat(type)) return 0;
  const round = rounderFor(type);
  let epsilon = 1;
  while (round(1 + epsilon / 2) === 1 + epsilon / 2 && epsilon > Number.EPSILON) epsilon /= 2;
  return epsilon;
}

/**
 * The root mean square of the differences, over the largest magnitude. Equal infinities and pairs
 * of NaNs agree; any other difference in them, or in the lengths, makes it infinite.
 */
export function rmsRange(first: Range, second: Range): number {
  const [a, b] = [valuesOf(first), valuesOf(second)];
  if (a.length !== b.length) return Infinity;
  let largest = SMALLEST_NORMAL_DOUBLE;
  for (let i = 0; i < a.length; i++) {
    const magnitude = Math.max(Math.abs(Number(a[i])), Math.abs(Number(b[i])));
    if (Number.isFinite(magnitude)) largest = Math.max(largest, magnitude);
    else if (!Object.is(a[i], b[i])) return Infinity;
  }
  let squares = 0;
  for (let i = 0; i < a.length; i++) {
    const [x, y] = [a[i], b[i]];
    const gap = typeof x === "bigint" && typeof y === "bigint" ? x - y : Number(x) - Number(y);
    if (!Object.is(x, y)) squares += (Number(gap) / largest) ** 2;
  }
  return a.length === 0 ? 0 : Math.sqrt(squares / a.length);
}

/**
 * Whether `rmsRange` is within `tolerance` epsilons of the first range's type. A plain array counts
 * as float32, and integers must be equal.
 */
export function verifyRmsRange(first: Range, second: Range, tolerance = 80): boolean {
  return rmsRange(first, second) <= tolerance * epsilonOf(typeOf(first));
}

/** The older name of `verifyRmsRange`. */
export const verifyRange = verifyRmsRange;
