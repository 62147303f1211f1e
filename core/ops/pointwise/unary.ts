import { isFloat } from "../../ir/dtype.ts";
import { roundHalfToEven } from "../../ir/minifloat.ts";
import type { Operator } from "../../ir/operation.ts";
import type { Expr, MathFunction } from "../../ir/scalar.ts";
import { float } from "../attributes.ts";
import { errorFunction } from "../reference/erf.ts";
import { pointwise } from "./define.ts";

function mathFunction(name: MathFunction, reference: (x: number) => number): Operator {
  return pointwise(name, {
    arity: 1,
    domain: "float",
    reference: (_, x) => reference(x),
    lower: (_, x) => x.apply(name),
  });
}

function rounding(name: string, kind: MathFunction, reference: (x: number) => number): Operator {
  return pointwise(name, {
    arity: 1,
    reference: (_, x) => reference(x),
    exact: (_, x) => x,
    lower: (_, x) => (isFloat(x.type) ? x.apply(kind) : x),
  });
}

export const acos = mathFunction("acos", Math.acos);
export const acosh = mathFunction("acosh", Math.acosh);
export const asin = mathFunction("asin", Math.asin);
export const asinh = mathFunction("asinh", Math.asinh);
export const atan = mathFunction("atan", Math.atan);
export const atanh = mathFunction("atanh", Math.atanh);
export const cos = mathFunction("cos", Math.cos);
export const cosh = mathFunction("cosh", Math.cosh);
export const erf = mathFunction("erf", errorFunction);
export const exp = mathFunction("exp", Math.exp);
export const log = mathFunction("log", Math.log);
export const sin = mathFunction("sin", Math.sin);
export const sinh = mathFunction("sinh", Math.sinh);
export const sqrt = mathFunction("sqrt", Math.sqrt);
export const tan = mathFunction("tan", Math.tan);
export const tanh = mathFunction("tanh", Math.tanh);

export const ceil = rounding("ceil", "ceil", Math.ceil);
export const floor = rounding("floor", "floor", Math.floor);
export const nearbyint = rounding("nearbyint", "nearest", roundHalfToEven);

/** Ties go away from zero. */
export const round = pointwise("round", {
  arity: 1,
  reference: (_, x) => Math.sign(x) * Math.round(Math.abs(x)),
  exact: (_, x) => x,
  lower(_, x) {
    if (!isFloat(x.type)) return x;
    const whole = x.apply("trunc");
    const tie = x.sub(whole).apply("abs").eq(0.5);
    return tie.select(x.mul(2).sub(whole), x.apply("nearest"));
  },
});

export const abs = pointwise("abs", {
  arity: 1,
  reference: (_, x) => Math.abs(x),
  exact: (_, x) => (x < 0n ? -x : x),
  lower: (_, x) => x.apply("abs"),
});

export const neg = pointwise("neg", {
  arity: 1,
  reference: (_, x) => -x,
  exact: (_, x) => -x,
  lower: (_, x) => x.apply("neg"),
});

export const sign = pointwise("sign", {
  arity: 1,
  reference: (_, x) => Math.sign(x),
  lower: (_, x) => x.gt(0).select(x.like(1), x.lt(0).select(x.like(-1), x)),
});

export const log2 = pointwise("log2", {
  arity: 1,
  domain: "float",
  reference: (_, x) => Math.log2(x),
  lower: (_, x) => x.apply("log").div(Math.LN2),
});

/** Below this, expm1(x) is x to the last bit of a double. */
const NEGLIGIBLE = 2 ** -54;

/** exp(x) - 1 cancels near 0. In terms of t = tanh(x / 2) it is 2t / (1 - t), which does not. */
function expm1BelowOne(x: Expr): Expr {
  const t = x.mul(0.5).apply("tanh");
  return t.mul(2).div(x.like(1).sub(t));
}

export const expm1 = pointwise("expm1", {
  arity: 1,
  domain: "float",
  reference: (_, x) => Math.expm1(x),
  lower(_, x) {
    const ordinary = x.lt(1).select(expm1BelowOne(x), x.apply("exp").sub(1));
    return x.apply("abs").lt(NEGLIGIBLE).select(x, ordinary);
  },
});

export const log1p = pointwise("log1p", {
  arity: 1,
  domain: "float",
  reference: (_, x) => Math.log1p(x),
  lower(_, x) {
    // Kahan's form: the ratio cancels the error made in rounding 1 + x.
    const rounded = x.add(1);
    const ratio = x.lt(1).select(x.div(rounded.sub(1)), 1);
    return rounded.eq(1).select(x, rounded.apply("log").mul(ratio));
  },
});

export const recip = pointwise("recip", {
  arity: 1,
  domain: "float",
  reference: (_, x) => 1 / x,
  lower: (_, x) => x.like(1).div(x),
});

export const rsqrt = pointwise("rsqrt", {
  arity: 1,
  domain: "float",
  reference: (_, x) => 1 / Math.sqrt(x),
  lower: (_, x) => x.like(1).div(x.apply("sqrt")),
});

export const relu = pointwise("relu", {
  arity: 1,
  reference: (_, x) => Math.max(x, 0),
  exact: (_, x) => (x < 0n ? 0n : x),
  lower: (_, x) => x.max(0),
});

export const leakyRelu = pointwise("leaky_relu", {
  attrs: { alpha: float(0.01) },
  arity: 1,
  domain: "float",
  reference: ({ alpha }, x) => (x < 0 ? alpha * x : x),
  lower: ({ alpha }, x) => x.lt(0).select(x.mul(alpha), x),
});

export const elu = pointwise("elu", {
  attrs: { alpha: float(1) },
  arity: 1,
  domain: "float",
  reference: ({ alpha }, x) => (x < 0 ? alpha * Math.expm1(x) : x),
  lower: ({ alpha }, x) => x.lt(0).select(expm1BelowOne(x).mul(alpha), x),
});

export const sigmoid = pointwise("sigmoid", {
  arity: 1,
  domain: "float",
  reference: (_, x) => 1 / (1 + Math.exp(-x)),
  lower: (_, x) => x.like(1).div(x.apply("neg").apply("exp").add(1)),
});

export const not = pointwise("not", {
  arity: 1,
  reference: (_, x) => x === 0,
  lower: (_, x) => x.eq(0),
});

export const isnan = pointwise("isnan", {
  arity: 1,
  resultType: "bool_type",
  reference: (_, x) => Number.isNaN(x),
  lower: (_, x) => x.ne(x),
});

export const isinf = pointwise("isinf", {
  arity: 1,
  domain: "float",
  resultType: "bool_type",
  reference: (_, x) => Math.abs(x) === Infinity,
  lower: (_, x) => x.apply("abs").eq(Infinity),
});
