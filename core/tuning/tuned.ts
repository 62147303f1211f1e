import type { Tuning } from "../storage/tuning.ts";
import type { Backend, Target } from "../targets/target.ts";

export function tuned(target: Target, _saved?: Tuning): Target {
  return target;
}

export function tuningOf(_backend: Backend): Tuning {
  return new Map();
}
