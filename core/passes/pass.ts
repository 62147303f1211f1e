import type { Module } from "../ir/module.ts";

export interface PassContext {
  /** Whether a result may change within rounding, and for NaN and infinity. */
  readonly fastMath: boolean;
}

/** Edits a static module in place. It leaves the parameters, and the results' values, as they are. */
export interface Pass {
  readonly name: string;
  apply(module: Module, context: PassContext): void;
}
