/** Beyond this, erf is 1 to the last bit of a double. */
const SATURATED = 6;
/** Beyond this, the series has gathered more rounding than the complement does. */
const TAIL = 2;

/** 1 − erf x, by the even part of its continued fraction. */
function complement(x: number): number {
  let fraction = 0;
  for (let n = 30; n > 0; n--) fraction = (n * (n - 0.5)) / (x * x + 2 * n + 0.5 - fraction);
  return (x * Math.exp(-x * x)) / Math.sqrt(Math.PI) / (x * x + 0.5 - fraction);
}

/** erf x = 2/√π · exp(−x²) · Σ 2ⁿ x²ⁿ⁺¹ / (2n+1)!!, whose terms share a sign and so never cancel. */
export function errorFunction(x: number): number {
  if (!(Math.abs(x) < SATURATED)) return Math.sign(x);
  if (Math.abs(x) > TAIL) return Math.sign(x) * (1 - complement(Math.abs(x)));
  let term = x;
  let total = x;
  for (let n = 1; Math.abs(term) > 1e-17 * Math.abs(total); n++) {
    term *= (2 * x * x) / (2 * n + 1);
    total += term;
  }
  return (2 / Math.sqrt(Math.PI)) * Math.exp(-x * x) * total;
}
