/** The ways to combine two values that reductions, scans and scatters share. */
import type { FOLDS } from "../reference/loops.ts";

export type Fold = keyof typeof FOLDS;

export const FLOAT_FOLDS: Record<Fold, (total: number, value: number) => number> = {
  sum: (total, value) => total + value,
  prod: (total, value) => total * value,
  min: (total, value) => Math.min(total, value),
  max: (total, value) => Math.max(total, value),
};

export const EXACT_FOLDS: Record<Fold, (total: bigint, value: bigint) => bigint> = {
  sum: (total, value) => total + value,
  prod: (total, value) => BigInt.asIntN(64, total * value),
  min: (total, value) => (value < total ? value : total),
  max: (total, value) => (value > total ? value : total),
};
