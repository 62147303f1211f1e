/** As `FOLD_CODES` in `core/targets/cpu/rules/indexed/folds.ts`. */
export enum Fold {
  Sum,
  Product,
  Min,
  Max,
}

/** As `NUMBER_TYPES` there. */
export enum NumberType {
  Float,
  Double,
  Int32,
  Int64,
}

export function fold<T extends number>(how: Fold, total: T, value: T): T {
  if (how === Fold.Sum) return <T>(total + value);
  if (how === Fold.Product) return <T>(total * value);
  return how === Fold.Min ? min<T>(total, value) : max<T>(total, value);
}
