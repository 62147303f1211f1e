/** What the system says about the processor, and what the engine allows of it. */
import { readFileSync } from "node:fs";
import { availableParallelism, cpus } from "node:os";
import { setFlagsFromString } from "node:v8";

const CACHES = "/sys/devices/system/cpu/cpu0/cache";
/** On the small side of what processors have had since about 2017. */
const USUAL_L2_BYTES = 512 << 10;

function readText(path: string): string | undefined {
  try {
    return readFileSync(path, "utf8");
  } catch {
    return undefined;
  }
}

/** The cores that this process may use, within its container's quota. */
export function availableCores(): number {
  const [quota, period] = readText("/sys/fs/cgroup/cpu.max")?.split(" ").map(Number) ?? [];
  return Math.min(availableParallelism(), Math.ceil(quota / period) || Infinity);
}

export function secondLevelCacheBytes(): number {
  const isSecond = readText(`${CACHES}/index2/level`)?.trim() === "2";
  const kilobytes = isSecond ? Number.parseInt(readText(`${CACHES}/index2/size`) ?? "", 10) : 0;
  return kilobytes > 0 ? kilobytes << 10 : USUAL_L2_BYTES;
}

export function processorName(): string {
  return cpus()[0]?.model.trim() ?? process.arch;
}

export function nodeMajorVersion(): number {
  return Number.parseInt(process.versions.node, 10);
}

/** Node 20 has relaxed SIMD only behind a flag. Later ones have it on, and may lack the flag. */
export function enableRelaxedSimd(): void {
  if (nodeMajorVersion() < 22) setFlagsFromString("--experimental-wasm-relaxed-simd");
}
