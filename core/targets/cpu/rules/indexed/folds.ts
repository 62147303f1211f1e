/** The codes of `asm/cpu/folds.ts`. */
import type { DType } from "../../../../ir/dtype.ts";
import type { Fold } from "../../../../ops/reduce/folds.ts";

export const FOLD_CODES: Record<Fold, number> = { sum: 0, prod: 1, min: 2, max: 3 };

export const NUMBER_TYPES: Partial<Record<DType, number>> = {
  float_type: 0,
  double_type: 1,
  int32_type: 2,
  int64_type: 3,
};
