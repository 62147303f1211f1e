/** How an elementwise operator is declared: one reference meaning, and one scalar expression. */
import { Argument } from "../../ir/argument.ts";
import type { Attributes } from "../../ir/attribute.ts";
import { type DType, isFloat, type Scalar, TYPES } from "../../ir/dtype.ts";
import { defineOperator, type Operator } from "../../ir/operation.ts";
import type { Expr } from "../../ir/scalar.ts";
import type { Shape } from "../../ir/shape.ts";
import { fail } from "../../util/errors.ts";
import { checkSameLens, checkSameType } from "../checks.ts";

export interface PointwiseSpec<A> {
  readonly attrs?: Attributes<A>;
  readonly arity: 1 | 2 | 3;
  /** `float`: integers are computed as doubles. `integer`: floats are refused. */
  readonly domain?: "float" | "integer";
  readonly resultType?: DType;
  /** The meaning, in doubles. The result is rounded to the output's type. */
  reference(attrs: A, ...x: number[]): number | boolean;
  /** The meaning for integers, where doubles would get it wrong. */
  exact?(attrs: A, ...x: bigint[]): bigint | boolean;
  /** Written apart from `reference`, so that each can catch the other out. */
  lower(attrs: A, ...x: Expr[]): Expr;
}

/** The lengths that the inputs share, where a scalar may stand beside lens {1}. */
export function commonShape(inputs: readonly Shape[], type: DType): Shape {
  const widest = inputs.reduce((a, b) => (b.lens.length > a.lens.length ? b : a));
  checkSameLens(widest.elements === 1 ? inputs.filter((input) => input.ndim > 0) : inputs);
  return widest.withType(type);
}

/** The type that values of `type` are computed in. No target does arithmetic in narrow floats. */
export function arithmeticType(type: DType): DType {
  if (type === "bool_type") return "uint8_type";
  return TYPES[type].codec ? "float_type" : type;
}

export function pointwise<A extends object>(name: string, spec: PointwiseSpec<A>): Operator<A> {
  const { reference, exact, domain } = spec;
  return defineOperator<A>(name, {
    attrs: spec.attrs ?? ({} as Attributes<A>),
    arity: spec.arity,
    shape(_, inputs) {
      checkSameType(inputs);
      const { type } = inputs[0];
      if (domain === "integer" && isFloat(type)) fail(`needs integers, but got ${type}`);
      return commonShape(inputs, spec.resultType ?? type);
    },
    compute(attrs, args, { shape }) {
      if (exact && !isFloat(args[0].shape.type)) {
        const values = args.map((arg) => arg.values());
        const at = (i: number): bigint[] => values.map((all) => BigInt(all[i]));
        return Argument.generate(shape, (i) => toScalar(exact(attrs, ...at(i))));
      }
      const [x, y = x, z = x] = args.map((arg) => arg.numbers());
      const finish = domain === "float" && !isFloat(shape.type) ? toInt64 : toScalar;
      return Argument.generate(shape, (i) => finish(reference(attrs, x[i], y[i], z[i])));
    },
    lower(attrs, ...inputs) {
      const { type } = inputs[0];
      const inner = domain === "float" && !isFloat(type) ? "double_type" : arithmeticType(type);
      const result = spec.lower(attrs, ...inputs.map((input) => input.cast(inner)));
      if (inner === type || isFloat(type)) return result.cast(spec.resultType ?? type);
      // An integer result saturates in int64, and then wraps to its own type.
      return result.cast(isFloat(inner) ? "int64_type" : inner).cast(spec.resultType ?? type);
    },
  });
}

function toScalar(value: Scalar | boolean): Scalar {
  return typeof value === "boolean" ? Number(value) : value;
}

/** As a cast does it: truncated and saturated, with NaN as 0. */
function toInt64(value: number | boolean): bigint {
  if (Number(value) >= 2 ** 63) return 2n ** 63n - 1n;
  return BigInt(Math.trunc(Math.max(Number(value), -(2 ** 63))) || 0);
}
