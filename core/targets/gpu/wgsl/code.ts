/** Pieces of WGSL that need no shader. */

/** Source text for a value. Unless it is a name or a call, it is in brackets. */
export type Code = string;

/** The largest length or position that kernels handle. Some of their index arithmetic is signed. */
export const LARGEST_INDEX = 2 ** 31 - 1;

/** Every size and constant that reaches a shader passes here, so none wraps unnoticed. */
export function checkWord(value: number): number {
  if (value >>> 0 !== value) throw new RangeError(`${value} does not fit a shader's 32-bit word`);
  return value;
}

/** A `u32` in the source. */
export function unsigned(value: number): Code {
  return `${checkWord(value)}u`;
}

/** The sum of unsigned terms. */
export function plus(...terms: (Code | number)[]): Code {
  const codes = terms.map((term) => (typeof term === "number" ? unsigned(term) : term));
  const kept = codes.filter((term) => term !== "0u");
  return kept.length > 1 ? `(${kept.join(" + ")})` : (kept[0] ?? "0u");
}

/** `value` where the condition holds or is absent. */
export function masked(value: Code, condition: Code | undefined, otherwise = "0"): Code {
  return condition ? `select(${otherwise}, ${value}, ${condition})` : value;
}
