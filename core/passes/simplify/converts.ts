/** Rules that drop converts which change no value. */
import { type DType, isFloat, isInteger, limitsOf, TYPES } from "../../ir/dtype.ts";
import * as ops from "../../ops/index.ts";
import * as m from "../rewrite/pattern.ts";
import { rule, rulePass } from "../rewrite/rule.ts";

/** The widest integers, in bits, that each float type holds exactly. */
const EXACT_BITS: Partial<Record<DType, number>> = {
  bf16_type: 8,
  half_type: 8,
  float_type: 16,
  double_type: 32,
};

/** Whether every value of `narrow` is also a value of `wide`. */
export function holds(wide: DType, narrow: DType): boolean {
  if (isFloat(narrow)) {
    return wide === "double_type" || (wide === "float_type" && narrow !== "double_type");
  }
  if (isFloat(wide)) return TYPES[narrow].bits <= (EXACT_BITS[wide] ?? 0);
  const [[low, high], [lowest, highest]] = [limitsOf(narrow), limitsOf(wide)];
  return lowest <= low && high <= highest;
}

/** convert(x, type of x) => x */
export const dropIdleConvert = rule(
  "drop-idle-convert",
  m.op(ops.convert, m.any("x")).as("convert"),
  ({ x, convert }) => (x.type === convert.type ? x : undefined),
);

/** convert(convert(x, wide), type) => convert(x, type) */
export const mergeConverts = rule(
  "merge-converts",
  m.op(ops.convert, m.op(ops.convert, m.any("x")).as("inner")).as("outer"),
  ({ x, inner, outer }, b) => {
    if (!holds(inner.type, x.type)) return;
    // Out of range, a float saturates where an integer would wrap.
    const saturates = !isFloat(x.type) && isFloat(inner.type) && isInteger(outer.type);
    if (saturates && !holds(outer.type, x.type)) return;
    return b.convert(x, outer.type);
  },
);

export const eliminateConvert = rulePass("eliminate_convert", [dropIdleConvert, mergeConverts]);
