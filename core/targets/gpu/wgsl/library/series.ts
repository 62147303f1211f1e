import { product, range } from "../../../../util/lists.ts";

export function factorial(n: number): number {
  return product(range(1, n + 1));
}

/** WGSL for the first `terms` of a power series in `x`, by Horner's rule. */
export function series(x: string, terms: number, coefficient: (power: number) => number): string {
  const literals = range(terms).map((power) => coefficient(power).toExponential(9));
  return `(${literals.reduceRight((rest, literal) => `${literal} + ${x} * (${rest})`)})`;
}
