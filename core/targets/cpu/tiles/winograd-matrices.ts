/**
 * Winograd's F(m, r), which gives m outputs of an r-tap filter with m + r - 1 products, by the
 * Toom-Cook construction: y = Aᵀ [(G g) ⊙ (Bᵀ d)].
 */
import { range } from "../../../util/lists.ts";

export type Matrix = readonly (readonly number[])[];

export interface Transforms {
  readonly input: Matrix;
  readonly weights: Matrix;
  readonly output: Matrix;
}

/** Small points keep the rounding error small. The point at infinity is always the last. */
const POINTS = [0, 1, -1, 2, -2, 0.5, -0.5];

export const LONGEST_PATCH = POINTS.length + 1;

/** The coefficients of the product of (x - root), lowest power first, padded to `length`. */
function withRoots(roots: readonly number[], length: number): number[] {
  const one = range(length).map((power): number => (power === 0 ? 1 : 0));
  return roots.reduce((poly, root) => poly.map((it, i) => (poly[i - 1] ?? 0) - root * it), one);
}

export function winogradTransforms(outputs: number, taps: number): Transforms {
  const size = outputs + taps - 1;
  const points = POINTS.slice(0, size - 1);
  const others = (point: number): number[] => points.filter((it) => it !== point);
  const highest = (length: number): number[] => range(length).map((i) => Number(i === length - 1));
  const weightRow = (point: number): number[] => {
    const divisor = others(point).reduce((total, other) => total * (point - other), 1);
    return range(taps).map((power) => point ** power / divisor);
  };
  return {
    input: [...points.map((point) => withRoots(others(point), size)), withRoots(points, size)],
    weights: [...points.map(weightRow), highest(taps)],
    output: range(outputs).map((power) => [
      ...points.map((point) => point ** power),
      highest(outputs)[power],
    ]),
  };
}
