/** How a target's kernels are tuned: it names its choices, and a tuner makes them. */

export interface Tuner {
  /**
   * One of `candidates`, of which the first is the default. `problem` names everything that decides
   * which is fastest, such as the kind of kernel and its sizes, and nothing of the model.
   */
  choose(problem: string, candidates: readonly string[]): string;
}

/** The variant that `tuner` picks from a table whose first entry is the default. */
export function chooseVariant<T>(
  tuner: Tuner | undefined,
  problem: () => string,
  variants: Readonly<Record<string, T>>,
): T {
  const names = Object.keys(variants);
  return variants[tuner && names.length > 1 ? tuner.choose(problem(), names) : names[0]];
}
