/** Runs passes, and lets them be traced, timed, checked or switched off. */
import { describeInstruction } from "../ir/evaluate.ts";
import type { Module } from "../ir/module.ts";
import { printModules } from "../ir/print.ts";
import { printLine } from "../platform/console.ts";
import { envList, envSwitch } from "../platform/env.ts";
import { withContext } from "../util/errors.ts";
import type { Pacer } from "../util/pacer.ts";
import type { Pass, PassContext, RewriteListener } from "./pass.ts";
import { validateModule } from "./validate.ts";

const listeners = new Set<RewriteListener>();

/** Tells `listener` of every rewrite in this process, until the returned function is called. */
export function watchRewrites(listener: RewriteListener): () => void {
  listeners.add(listener);
  return () => void listeners.delete(listener);
}

/** The passes of a compilation. */
export async function runPasses(
  module: Module,
  passes: readonly Pass[],
  context: PassContext,
  pacer: Pacer,
): Promise<void> {
  const run = passRunner(module, context, envSwitch("TRACE_COMPILE"));
  for (const pass of passes) {
    run(pass);
    if (pacer.due) await pacer.pause();
  }
}

/** A function that applies a pass to `module`, as the environment variables ask. */
export function passRunner(
  module: Module,
  given: PassContext,
  trace = false,
): (pass: Pass) => void {
  const disabled = disabledPasses();
  const traced = trace || envSwitch("TRACE_PASSES");
  const timed = envSwitch("TIME_PASSES");
  const validated = envSwitch("VALIDATE_PASSES");

  const hearers = [...listeners];
  if (given.onRewrite) hearers.push(given.onRewrite);
  if (envSwitch("TRACE_MATCHES")) hearers.push(printMatch);
  if (validated) hearers.push((rule) => validateAfter(rule, module));
  const tell: RewriteListener = (...rewrite) => {
    for (const hear of hearers) hear(...rewrite);
  };
  const context = { fastMath: given.fastMath, onRewrite: hearers.length > 0 ? tell : undefined };

  return (pass) => {
    if (disabled.includes(pass.name)) return;
    if (traced) printLine(`Pass: ${pass.name}`);
    const start = timed ? performance.now() : 0;
    try {
      pass.apply(module, context);
      if (validated) validateModule(module);
    } catch (error) {
      throw withContext(`pass ${pass.name}`, error);
    }
    if (timed) printLine(`${pass.name}: ${(performance.now() - start).toFixed(3)}ms`);
    if (traced) printLine(printModules(module.withSubmodules()));
  };
}

function disabledPasses(): string[] {
  const names = envList("DISABLE_PASSES").map((name) => name.trim());
  if (envSwitch("DISABLE_POINTWISE_FUSION")) names.push("fuse_pointwise");
  if (envSwitch("DISABLE_REDUCE_FUSION")) names.push("rewrite_reduce", "fuse_reduce");
  if (envSwitch("DISABLE_ATTENTION_FUSION")) names.push("fuse_attention");
  return names;
}

const printMatch: RewriteListener = (rule, old, replacement) =>
  printLine(`Matched by ${rule}: ${describeInstruction(old)} => ${replacement.name}`);

function validateAfter(rule: string, module: Module): void {
  try {
    validateModule(module);
  } catch (error) {
    throw withContext(`after rule ${rule}`, error);
  }
}
