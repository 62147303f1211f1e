/** Operations on the bits of integers. */
import { TYPES } from "../../ir/dtype.ts";
import type { Expr } from "../../ir/scalar.ts";
import { pointwise } from "./define.ts";

export const bitwiseAnd = pointwise("bitwise_and", {
  arity: 2,
  domain: "integer",
  reference: (_, x, y) => x & y,
  exact: (_, x, y) => x & y,
  lower: (_, x, y) => x.and(y),
});

export const bitwiseOr = pointwise("bitwise_or", {
  arity: 2,
  domain: "integer",
  reference: (_, x, y) => x | y,
  exact: (_, x, y) => x | y,
  lower: (_, x, y) => x.combine("or", y),
});

export const bitwiseXor = pointwise("bitwise_xor", {
  arity: 2,
  domain: "integer",
  reference: (_, x, y) => x ^ y,
  exact: (_, x, y) => x ^ y,
  lower: (_, x, y) => x.combine("xor", y),
});

/** A negative count moves every bit out, as one of the type's width or more does. */
function exactCount(count: bigint): bigint {
  return count < 0n || count > 64n ? 64n : count;
}

function loweredCount(count: Expr): Expr {
  const { kind, bits } = TYPES[count.type];
  return kind === "signed" ? count.lt(0).select(count.like(bits), count) : count;
}

export const shiftLeft = pointwise("shift_left", {
  arity: 2,
  domain: "integer",
  reference: (_, x, count) => x << count,
  exact: (_, x, count) => x << exactCount(count),
  lower: (_, x, count) => x.combine("shl", loweredCount(count)),
});

/** Signed types fill with the sign bit. */
export const shiftRight = pointwise("shift_right", {
  arity: 2,
  domain: "integer",
  reference: (_, x, count) => x >> count,
  exact: (_, x, count) => x >> exactCount(count),
  lower: (_, x, count) => x.combine("shr", loweredCount(count)),
});
