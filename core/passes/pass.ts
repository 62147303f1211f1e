import type { Instruction } from "../ir/instruction.ts";
import type { Module } from "../ir/module.ts";

export type RewriteListener = (rule: string, old: Instruction, replacement: Instruction) => void;

export interface PassContext {
  /** Whether a result may change within rounding, and for NaN and infinity. */
  readonly fastMath: boolean;
  /** Hears of each rewrite once it is made. */
  readonly onRewrite?: RewriteListener;
}

/** Edits a static module in place. It leaves the parameters, and the results' values, as they are. */
export interface Pass {
  readonly name: string;
  apply(module: Module, context: PassContext): void;
}
