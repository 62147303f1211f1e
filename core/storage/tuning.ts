/** Tuning results as plain data. A choice is only ever compared with a target's own candidates. */
import { asFields, asList, asString } from "../util/untrusted.ts";

/** The name of the chosen candidate, by problem. */
export type Choices = ReadonlyMap<string, string>;

/** By device. */
export type Tuning = ReadonlyMap<string, Choices>;

export function writeTuning(tuning: Tuning): object[] {
  return [...tuning].map(([device, choices]) => ({ device, choices: Object.fromEntries(choices) }));
}

export function readTuning(plain: unknown): Tuning {
  const devices = asList(plain, "tuning").map((entry) => {
    const { device, choices } = asFields(entry, "a device's tuning");
    return [asString(device, "a device"), readChoices(choices)] as const;
  });
  return new Map(devices);
}

export function readChoices(plain: unknown): Map<string, string> {
  const entries = Object.entries(asFields(plain, "choices"));
  return new Map(entries.map(([problem, choice]) => [problem, asString(choice, "a choice")]));
}
