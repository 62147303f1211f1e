import { deadCodeElimination } from "../passes/dead-code.ts";
import { passRunner } from "../passes/manager.ts";
import { passesNamed } from "../passes/registry.ts";
import { fail } from "../util/errors.ts";
import { nameResults } from "./building.ts";
import type { Program } from "./program.ts";

export { passNames } from "../passes/registry.ts";

/**
 * Runs passes by name on a program's main module, and then drops dead code. Like any edit, a change
 * pins the program's open axes. Instructions whose shapes are not known yet are left as they are.
 */
export function applyPasses(
  program: Program,
  names: string | readonly string[],
  { fastMath = true }: { readonly fastMath?: boolean } = {},
): void {
  const passes = [names].flat().flatMap(passesNamed);
  if (program.isCompiled()) fail("Passes must be applied before the program is compiled");
  const module = program.getMainModule();
  if (!module.last) return;
  nameResults(module);
  const run = passRunner(module, { fastMath });
  for (const pass of [...passes, deadCodeElimination]) run(pass);
}
