/** Quantizes and compiles as the flags ask. */
import type { Program } from "../../api/program.ts";
import { quantizeBf16, quantizeFp8, quantizeFp16, quantizeInt8 } from "../../api/quantization.ts";
import { getTarget } from "../../api/targets.ts";
import { requestAdapter } from "../../platform/dawn.ts";
import { envString, envSwitch } from "../../platform/env.ts";
import { narrowWeights } from "../../quantize/program/narrow.ts";
import type { Target } from "../../targets/target.ts";
import { tuned } from "../../tuning/tuned.ts";
import { formatNumber } from "../../util/format.ts";
import type { CompileFlags, LoadFlags } from "../flags/options.ts";
import { log } from "../log.ts";
import { type Arguments, makeInputs } from "./arguments.ts";
import { loadProgram } from "./load.ts";

export function namedTarget(flags: CompileFlags): Target | undefined {
  const name = (["gpu", "cpu", "ref"] as const).find((it) => flags[it]);
  return name && getTarget(name);
}

export async function chooseTarget(flags: CompileFlags): Promise<Target> {
  return namedTarget(flags) ?? getTarget((await prefersGpu()) ? "gpu" : "cpu");
}

/** An adapter that is emulated in software is far slower than `cpu`. */
async function prefersGpu(): Promise<boolean> {
  if (envString("GPU_ADAPTER") || envSwitch("GPU_REQUIRED")) return true;
  const found = await requestAdapter().catch(() => undefined);
  return found !== undefined && !found.adapter.info.isFallbackAdapter;
}

export function quantizes({ fp16, bf16, int8, fp8, int4Weights }: CompileFlags): boolean {
  return Boolean(fp16 || bf16 || int8 || fp8 || int4Weights);
}

export async function compileWith(
  program: Program,
  target: Target,
  flags: CompileFlags,
  calibration: () => Promise<Arguments>,
): Promise<void> {
  if (flags.fp16) quantizeFp16(program);
  if (flags.bf16) quantizeBf16(program);
  if (flags.int8) await quantizeInt8(program, target, [await calibration()]);
  if (flags.fp8) await quantizeFp8(program, target, [await calibration()]);
  if (flags.int4Weights) program.edits.push(narrowWeights({ type: "uint4_type", names: ["dot"] }));
  await program.compile(tuned(target), {
    offloadCopy: flags.enableOffloadCopy ?? false,
    fastMath: !flags.disableFastMath,
    exhaustiveTune: flags.exhaustiveTune,
  });
}

/** A file that is already compiled keeps its options and its tuning. */
export async function loadCompiled(flags: LoadFlags & CompileFlags): Promise<Program> {
  const { exhaustiveTune } = flags;
  const program = await loadProgram(flags, { target: namedTarget(flags), exhaustiveTune });
  if (program.isCompiled()) {
    log.info(`The program is already compiled, for ${program.target?.name}`);
    if (quantizes(flags) || flags.disableFastMath) {
      log.warn("It keeps the precision that it was compiled with, unless you add --strip-context");
    }
    return program;
  }
  const target = await chooseTarget(flags);
  log.info(`Compiling ... (${target.name})`);
  const start = performance.now();
  await compileWith(program, target, flags, () => makeInputs(program, flags));
  log.info(`Compilation time: ${formatNumber(performance.now() - start)}ms`);
  return program;
}
