/** The values that every candidate must give, and the made-up inputs that give them. */
import type { Shape } from "../ir/shape.ts";
import { warnOnce } from "../platform/console.ts";
import type { Plan } from "../targets/target.ts";
import { MigraphxError } from "../util/errors.ts";
import type { Pacer } from "../util/pacer.ts";
import { agrees, isInformative } from "./judge.ts";
import { sampleArgument } from "./samples.ts";
import { Trial, type Values } from "./trial.ts";

export interface Reference {
  readonly trial: Trial;
  /** The baseline's values, without those that are random or that would prove nothing. */
  readonly expected: Values;
}

/** Timid inputs are tried if the usual ones are refused, or leave some of `problems` unchecked. */
export async function takeReference(
  baseline: Plan,
  inputShapes: readonly Shape[],
  problems: readonly string[],
  pacer: Pacer,
): Promise<Reference | undefined> {
  let reference: Reference | undefined;
  let cause = "";
  for (const timid of [false, true]) {
    const inputs = inputShapes.map((shape, i) => sampleArgument(shape, i, timid));
    const trial = new Trial(inputs, pacer);
    try {
      const [first, second] = [await trial.values(baseline), await trial.values(baseline)];
      const kept = [...first].filter(
        ([key, value]) => isInformative(value) && agrees(second.get(key) ?? value, value),
      );
      if (kept.length >= (reference?.expected.size ?? 0)) {
        reference = { trial, expected: new Map(kept) };
      }
    } catch (error) {
      if (!(error instanceof MigraphxError)) throw error;
      cause = error.message;
    }
    if (problems.every((problem) => reference?.expected.has(problem))) break;
  }
  if (!reference) warnOnce(`not tuned, since the program refuses made-up inputs: ${cause}`);
  return reference;
}
