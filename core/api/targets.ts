import { cpuTarget } from "../targets/cpu/index.ts";
import { gpuTarget } from "../targets/gpu/index.ts";
import { refTarget } from "../targets/ref/index.ts";
import type { Target } from "../targets/target.ts";
import { tuned } from "../tuning/tuned.ts";
import { fail } from "../util/errors.ts";

const TARGETS = [refTarget, tuned(cpuTarget), tuned(gpuTarget)];

export function getTarget(name: string): Target {
  const names = TARGETS.map((target) => target.name).join(", ");
  const target = TARGETS.find((it) => it.name === name);
  return target ?? fail(`Unknown target: ${name}. The targets are ${names}`);
}
