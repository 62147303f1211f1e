/** Beyond this, erf is 1 to the last bit of a double. */
const SATURATED = 6;

/** erf x = 2/√π · exp(−x²) · Σ 2ⁿ x²ⁿ⁺¹ / (2n+1)!!, whose terms share a sign and so never cancel. */
export function errorFunction(x: number): number {
  if (!(Math.abs(x) < SATURATED)) return Math.sign(x);
  let term = x;
  let total = x;
  for (let n = 1; Math.abs(term) > 1e-17 * Math.abs(total); n++) {
    term *= (2 * x * x) / (2 * n + 1);
    total += term;
  }
  return (2 / Math.sqrt(Math.PI)) * Math.exp(-x * x) * total;
}
