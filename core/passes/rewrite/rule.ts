/** The rule engine. A rule proposes a replacement, and the driver checks and applies it. */
import type { Instruction } from "../../ir/instruction.ts";
import type { Module } from "../../ir/module.ts";
import type { AnyOperator } from "../../ir/operation.ts";
import { Builder } from "../../ops/builder.ts";
import { withContext } from "../../util/errors.ts";
import type { Pass, PassContext } from "../pass.ts";
import type { Bindings, Pattern } from "./pattern.ts";
import { replace } from "./replace.ts";

/** It builds an equal value, or returns nothing, having built nothing, to decline. */
type Rewrite<B> = (found: B, b: Builder, context: PassContext) => Instruction | undefined;

export interface Rule {
  readonly name: string;
  readonly pattern: Pattern;
  readonly rewrite: Rewrite<Bindings>;
}

export interface RulePass extends Pass {
  readonly rules: readonly Rule[];
}

export function rule<B>(name: string, pattern: Pattern<B>, rewrite: Rewrite<B>): Rule {
  return { name, pattern, rewrite: rewrite as Rewrite<unknown> };
}

/**
 * A pass that applies `rules`. Where several match, the first that does not decline wins. A module
 * that `concerns` turns down is not visited: by default, one with none of the rules' root operators.
 */
export function rulePass(
  name: string,
  rules: readonly Rule[],
  concerns = (module: Module) => rules.some((it) => mayMatchIn(module, it)),
): RulePass {
  const byRoot = new Map<AnyOperator, Rule[]>();

  function rulesFor(root: AnyOperator): Rule[] {
    let found = byRoot.get(root);
    if (!found) {
      found = rules.filter(({ pattern }) => pattern.roots?.includes(root) ?? true);
      byRoot.set(root, found);
    }
    return found;
  }

  return {
    name,
    rules,
    apply(module, context) {
      if (concerns(module)) sweep(module, rulesFor, context);
    },
  };
}

function mayMatchIn(module: Module, { pattern }: Rule): boolean {
  return pattern.roots?.some((root) => module.mayHold(root)) ?? true;
}

/**
 * Visits each instruction after its inputs, and what a rule builds before anything that uses it.
 * So one sweep does, and a pattern always looks at inputs that are already simplified.
 */
function sweep(
  module: Module,
  rulesFor: (root: AnyOperator) => readonly Rule[],
  context: PassContext,
): void {
  const b = new Builder(module);
  const pending: Instruction[] = [];
  for (let ins = module.last?.previous; ins; ins = ins.previous) {
    if (ins.inputs.length > 0 && rulesFor(ins.op.def).length > 0) pending.push(ins);
  }
  for (let ins = pending.pop(); ins; ins = pending.pop()) {
    if (ins.module !== module || ins.shape.dynamic) continue;
    const found: Bindings = {};
    for (const candidate of rulesFor(ins.op.def)) {
      if (!candidate.pattern.match(ins, found)) continue;
      const { previous } = ins;
      b.before = ins;
      const replacement = propose(candidate, found, b, context);
      if (!replacement) continue;
      for (let built = ins.previous; built && built !== previous; built = built.previous) {
        pending.push(built);
      }
      replace(candidate.name, ins, replacement, context);
      break;
    }
  }
}

function propose(
  { name, rewrite }: Rule,
  found: Bindings,
  b: Builder,
  context: PassContext,
): Instruction | undefined {
  try {
    return rewrite(found, b, context);
  } catch (error) {
    throw withContext(`rule ${name}`, error);
  }
}
