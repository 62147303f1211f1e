import type { Module } from "../ir/module.ts";
import type { Pacer } from "../util/pacer.ts";
import type { Pass, PassContext } from "./pass.ts";

export async function runPasses(
  module: Module,
  passes: readonly Pass[],
  context: PassContext,
  pacer: Pacer,
): Promise<void> {
  for (const pass of passes) {
    pass.apply(module, context);
    if (pacer.due) await pacer.pause();
  }
}
