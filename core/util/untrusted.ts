/** Checks on plain data that came from a file. `what` names the value in the error. */
import { fail } from "./errors.ts";

export type Fields = Readonly<Record<string, unknown>>;

export function asFields(value: unknown, what: string): Fields {
  const valid = value instanceof Object && Object.getPrototypeOf(value) === Object.prototype;
  return valid ? (value as Fields) : fail(`${what} must be a map`);
}

export function asList(value: unknown, what: string): readonly unknown[] {
  return Array.isArray(value) ? value : fail(`${what} must be a list`);
}

export function asString(value: unknown, what: string): string {
  return typeof value === "string" ? value : fail(`${what} must be a string`);
}

export function asBoolean(value: unknown, what: string): boolean {
  return typeof value === "boolean" ? value : fail(`${what} must be true or false`);
}

export function asCount(value: unknown, what: string): number {
  const valid = typeof value === "number" && Number.isSafeInteger(value) && value >= 0;
  return valid ? value : fail(`${what} must be an integer from 0 up`);
}

/** The item of `list` at a position that the file gave. */
export function itemAt<T>(list: readonly T[], position: unknown, what: string): T {
  return list[asCount(position, what)] ?? fail(`${what} ${position} does not exist`);
}
