import type { Pass } from "../pass.ts";

/** Runs ahead of constant propagation, while quantized weights are still to be seen. */
export function quantizedPasses(): Pass[] {
  return [];
}
