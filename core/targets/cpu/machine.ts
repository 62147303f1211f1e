/** The processor as the `cpu` target sees it. */
import { NativeCode } from "../../platform/compute/native-code.ts";
import {
  availableCores,
  enableRelaxedSimd,
  secondLevelCacheBytes,
} from "../../platform/compute/processor.ts";
import { envString, envSwitch } from "../../platform/env.ts";
import { fail } from "../../util/errors.ts";
import type { Isa } from "./codegen/tile-ir.ts";
import { encodeModule } from "./codegen/wasm/encoding.ts";
import { emitWasmTile } from "./codegen/wasm/vector.ts";
import { detectFeatures, type Features, trampoline } from "./codegen/x86/features.ts";
import { at, TileBuilder } from "./tiles/builder.ts";

export interface Machine {
  readonly isa: Isa;
  readonly threads: number;
  readonly cacheBytes: number;
}

const MOST_THREADS = 256;

// One register of each is kept free for the emitter. V8 keeps two or three for itself.
const AVX512: Isa = {
  name: "avx512",
  lanes: 16,
  registers: 31,
  fusedMultiplyAdd: true,
  byteDot: false,
};
const AVX2: Isa = { name: "avx2", lanes: 8, registers: 15, fusedMultiplyAdd: true, byteDot: false };
const WASM: Isa = { name: "wasm", lanes: 4, registers: 14, fusedMultiplyAdd: true, byteDot: false };

let probed: { code: NativeCode | undefined; features?: Features } | undefined;
let relaxedSimd: boolean | undefined;
let system: { cores: number; cacheBytes: number } | undefined;

export function nativeCode(): NativeCode | undefined {
  if (!probed) {
    const code = NativeCode.open(trampoline());
    probed = { code, features: code && detectFeatures(code) };
  }
  return probed.code;
}

function hasRelaxedSimd(): boolean {
  enableRelaxedSimd();
  const t = new TileBuilder(WASM);
  t.store(at(t.arguments), t.fma(1, 2, 3));
  return WebAssembly.validate(encodeModule([emitWasmTile(t, WASM)]));
}

function chooseIsa(): Isa {
  const cap = envString("CPU_ISA") ?? "avx512";
  if (cap !== "avx2" && cap !== "avx512") {
    fail(`MIGRAPHX_CPU_ISA is "${cap}", but must be avx2 or avx512`);
  }
  const features = !envSwitch("DISABLE_NATIVE") && nativeCode() ? probed?.features : undefined;
  if (features?.avx512 && cap === "avx512") return { ...AVX512, byteDot: features.vnni };
  if (features?.avx2) return AVX2;
  relaxedSimd ??= hasRelaxedSimd();
  return { ...WASM, fusedMultiplyAdd: relaxedSimd };
}

/** It follows the environment, which is read afresh for each program. */
export function currentMachine(): Machine {
  system ??= { cores: availableCores(), cacheBytes: secondLevelCacheBytes() };
  const given = envString("NUM_THREADS");
  const threads = given === undefined ? Math.min(system.cores, MOST_THREADS) : Number(given);
  if (!Number.isInteger(threads) || threads < 1 || threads > MOST_THREADS) {
    fail(
      `MIGRAPHX_NUM_THREADS is "${given}", but must be a whole number from 1 to ${MOST_THREADS}`,
    );
  }
  return { isa: chooseIsa(), threads, cacheBytes: system.cacheBytes };
}
