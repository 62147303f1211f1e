export function product(values: readonly number[]): number {
  let result = 1;
  for (let i = 0; i < values.length; i++) result *= values[i];
  return result;
}

export function sum(values: readonly number[]): number {
  return values.reduce((total, value) => total + value, 0);
}

/** `range(3)` is 0, 1, 2, and `range(1, 3)` is 1, 2. */
export function range(first: number, end?: number): number[] {
  const result: number[] = [];
  for (let i = end === undefined ? 0 : first; i < (end ?? first); i++) result.push(i);
  return result;
}

export function repeat<T>(value: T, count: number): T[] {
  const result: T[] = [];
  for (let i = 0; i < count; i++) result.push(value);
  return result;
}

export function sameList<T>(a: readonly T[], b: readonly T[]): boolean {
  if (a === b) return true;
  if (a.length !== b.length) return false;
  for (let i = 0; i < a.length; i++) if (a[i] !== b[i]) return false;
  return true;
}

export function permute<T>(values: readonly T[], permutation: readonly number[]): T[] {
  return permutation.map((axis) => values[axis]);
}

export function invertPermutation(permutation: readonly number[]): number[] {
  const inverse = permutation.slice();
  for (let i = 0; i < permutation.length; i++) inverse[permutation[i]] = i;
  return inverse;
}

export function isPermutation(values: readonly number[], length: number): boolean {
  return values.length === length && range(length).every((axis) => values.includes(axis));
}

export function ceilDiv(a: number, b: number): number {
  return Math.ceil(a / b);
}

export function roundUp(value: number, multiple: number): number {
  return Math.ceil(value / multiple) * multiple;
}

export function clamp(value: number, low: number, high: number): number {
  return Math.min(Math.max(value, low), high);
}

/** The printed form of a list: `{1, 2}`. */
export function braces(values: readonly unknown[]): string {
  return `{${values.join(", ")}}`;
}

/** The value stored under `key`, which `create` supplies the first time. */
export function memo<K, V>(
  cache: { get(key: K): V | undefined; set(key: K, value: V): unknown },
  key: K,
  create: () => V,
): V {
  let value = cache.get(key);
  if (value === undefined) {
    value = create();
    cache.set(key, value);
  }
  return value;
}
