/** What a method's arguments may be. Each check gives its value back, typed, or fails. */
import { isOnGpu } from "../core/api/gpu.ts";
import { Program } from "../core/api/program.ts";
import { Argument } from "../core/ir/argument.ts";
import type { Scalar } from "../core/ir/dtype.ts";
import { Instruction } from "../core/ir/instruction.ts";
import { Module } from "../core/ir/module.ts";
import { Operation } from "../core/ir/operation.ts";
import { Shape } from "../core/ir/shape.ts";
import type { Target } from "../core/targets/target.ts";
import { fail } from "../core/util/errors.ts";
import { asBoolean, asCount, asFields, asList, asString } from "../core/util/untrusted.ts";

/** `what` names the value in the error. */
export type Kind<T> = (value: unknown, what: string) => T;

export type KindsOf<T> = { readonly [K in keyof T]-?: Kind<T[K]> };

export function satisfying<T>(wanted: string, test: (value: unknown) => boolean): Kind<T> {
  return (value, what) => (test(value) ? (value as T) : fail(`${what} must be ${wanted}`));
}

type Class<T> = { readonly prototype: T; [Symbol.hasInstance](value: unknown): boolean };

export function instance<T extends Class<unknown>[]>(
  wanted: string,
  ...classes: T
): Kind<T[number]["prototype"]> {
  return satisfying(wanted, (value) => classes.some((it) => value instanceof it));
}

export function oneOf<const T extends string>(...choices: T[]): Kind<T> {
  return satisfying(choices.join(" or "), (value) => choices.includes(value as T));
}

export function optional<T>(kind: Kind<T>): Kind<T | undefined> {
  return (value, what) => (value === undefined ? undefined : kind(value, what));
}

export function listOf<T>(kind: Kind<T>): Kind<T[]> {
  return (value, what) => asList(value, what).map((item) => kind(item, `each of ${what}`));
}

export function mapOf<T>(kind: Kind<T>): Kind<Record<string, T>> {
  return (value, what) => {
    const entries = Object.entries(asFields(value, what));
    return Object.fromEntries(entries.map(([key, it]) => [key, kind(it, `${key} in ${what}`)]));
  };
}

/** A map whose keys are known, and may each be left out. */
export function options<T extends object>(kinds: KindsOf<T>): Kind<Partial<T>> {
  return (value, what) => {
    const given = Object.entries(asFields(value, what)).filter(([, it]) => it !== undefined);
    const checked = given.map(([key, it]) => {
      if (!Object.hasOwn(kinds, key)) fail(`${what} has the unknown option ${key}`);
      return [key, kinds[key as keyof T](it, key)];
    });
    return Object.fromEntries(checked);
  };
}

export { asBoolean as boolean, asCount as count, asFields as map, asString as string };

export const strings = listOf(asString);
export const counts = listOf(asCount);
export const number = satisfying<number>("a number", (it) => typeof it === "number");
export const scalar = satisfying<Scalar>("a number", (it) => /number|bigint/.test(typeof it));
export const bytes = instance("bytes", Uint8Array);

/** Node would hand the system another name than this one, were it not valid Unicode. */
export const systemString = satisfying<string>(
  "a name in UTF-8, with no NUL character",
  (it) => typeof it === "string" && it.isWellFormed() && !it.includes("\0"),
);

export const pathOrBytes: Kind<string | Uint8Array> = (value, what) =>
  value instanceof Uint8Array ? value : systemString(value, what);

export const argument = instance("an argument", Argument);
export const instruction = instance("an instruction", Instruction);
export const module = instance("a module", Module);
export const operation = instance("an operator", Operation);
export const program = instance("a program", Program);
export const shape = instance("a shape", Shape);
export const target = satisfying<Target>("a target", (it) => typeof Object(it).open === "function");

export const hostTensor = satisfying<Argument>(
  "a tensor in host memory",
  (it) => it instanceof Argument && !it.subArguments && !isOnGpu(it),
);

/** `run` checks each input against its parameter. */
export const inputs = asFields as Kind<Record<string, Argument>>;
