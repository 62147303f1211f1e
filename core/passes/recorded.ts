/** Passes that can be saved with a program, as a name and plain data: quantization, for one. */
import type { Module } from "../ir/module.ts";
import { fail, withContext } from "../util/errors.ts";
import type { Pass, PassContext } from "./pass.ts";

export interface RecordedPass extends Pass {
  /** Numbers, bigints, strings, booleans, null, typed arrays, and lists and objects of those. */
  readonly data: unknown;
}

export interface RecordedPassSpec<D> {
  /** Checks data from a file, which may be anything. See `core/util/untrusted.ts`. */
  parse(data: unknown): D;
  apply(module: Module, data: D, context: PassContext): void;
}

const restorers = new Map<string, (data: unknown) => RecordedPass>();

/** Saved files refer to `name`, so it must never change. Gives the function that makes the pass. */
export function defineRecordedPass<D>(
  name: string,
  spec: RecordedPassSpec<D>,
): (data: D) => RecordedPass {
  const record = (data: D): RecordedPass => ({
    name,
    data,
    apply: (module, context) => spec.apply(module, data, context),
  });
  restorers.set(name, (data) => record(spec.parse(data)));
  return record;
}

export function isRecorded(pass: Pass): pass is RecordedPass {
  return "data" in pass && restorers.has(pass.name);
}

export function restorePass(name: string, data: unknown): RecordedPass {
  const restore = restorers.get(name) ?? fail(`the recorded pass "${name}" is not known`);
  try {
    return restore(data);
  } catch (error) {
    throw withContext(name, error);
  }
}
