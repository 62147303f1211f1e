/** The passes that can be asked for by name. */
import { warnOnce } from "../platform/console.ts";
import { fail } from "../util/errors.ts";
import { deadCodeElimination } from "./dead-code.ts";
import { splitPointwiseThroughSlices } from "./fusion/split-slices.ts";
import { inlineModule } from "./inline-module.ts";
import type { Pass } from "./pass.ts";
import { optimizations, simplifications } from "./pipeline.ts";
import { normalizeOps } from "./simplify/clean-up.ts";

/** MIGraphX's names for passes that go by another here, or that stand for several. */
const ALIASES: Readonly<Record<string, readonly string[]>> = {
  eliminate_dead_code: [deadCodeElimination.name],
  fuse_pointwise_reduce: ["rewrite_reduce", "fuse_reduce", "fuse_pointwise"],
  optimize_module: simplifications().map((pass) => pass.name),
  rewrite_rnn: ["decompose_ops"],
};

/** MIGraphX's passes for its own back ends. Scripts that name one still run. */
const NO_COUNTERPART = [
  ...["auto_contiguous", "eliminate_allocation", "eliminate_concat", "insert_pad"],
  ...["promote_literals", "rewrite_dot", "rewrite_gelu", "rewrite_pooling"],
  ...["rewrite_quantization", "simplify_dyn_ops"],
];

function allPasses(): Pass[] {
  return [...optimizations(), inlineModule, normalizeOps, splitPointwiseThroughSlices];
}

export function passNames(): string[] {
  return [...new Set([...allPasses().map((pass) => pass.name), ...Object.keys(ALIASES)])].sort();
}

/** The passes that `name` stands for, in order. */
export function passesNamed(name: string): Pass[] {
  if (Object.hasOwn(ALIASES, name)) return ALIASES[name].flatMap(passesNamed);
  const pass = allPasses().find((it) => it.name === name);
  if (pass) return [pass];
  if (!NO_COUNTERPART.includes(name)) {
    fail(`Unknown pass: ${name}. The passes are ${passNames().join(", ")}`);
  }
  warnOnce(`the pass ${name} has no counterpart here, and is skipped`);
  return [];
}
