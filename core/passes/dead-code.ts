import { parameterOp } from "../ir/builtins.ts";
import type { Module } from "../ir/module.ts";
import type { Pass } from "./pass.ts";

/** Drops unused instructions, but never parameters. */
export function eliminateDeadCode(module: Module): void {
  for (let ins = module.last?.previous; ins; ) {
    const { previous } = ins;
    if (ins.outputs.length === 0 && !ins.is(parameterOp)) module.remove(ins);
    ins = previous;
  }
}

export const deadCodeElimination: Pass = {
  name: "dead_code_elimination",
  apply: eliminateDeadCode,
};
