/** The activation functions of recurrent networks. */
import type { Attribute } from "../../ir/attribute.ts";
import type { Expr } from "../../ir/scalar.ts";
import { fail } from "../../util/errors.ts";
import { formatNumber } from "../../util/format.ts";
import { clamp } from "../../util/lists.ts";
import { float, list } from "../attributes.ts";

interface Definition {
  /** The defaults of the parameters that it takes. */
  readonly alpha?: number;
  readonly beta?: number;
  apply(x: number, alpha: number, beta: number): number;
}

const DEFINITIONS = {
  sigmoid: { apply: (x) => 1 / (1 + Math.exp(-x)) },
  tanh: { apply: Math.tanh },
  relu: { apply: (x) => Math.max(x, 0) },
  leaky_relu: { alpha: 0.01, apply: (x, alpha) => (x < 0 ? alpha * x : x) },
  thresholded_relu: { alpha: 1, apply: (x, alpha) => (x > alpha ? x : 0) },
  elu: { alpha: 1, apply: (x, alpha) => (x < 0 ? alpha * Math.expm1(x) : x) },
  affine: { alpha: 1, beta: 0, apply: (x, alpha, beta) => alpha * x + beta },
  scaled_tanh: { alpha: 1, beta: 1, apply: (x, alpha, beta) => alpha * Math.tanh(beta * x) },
  hard_sigmoid: { alpha: 0.2, beta: 0.5, apply: (x, alpha, beta) => clamp(alpha * x + beta, 0, 1) },
  softsign: { apply: (x) => x / (1 + Math.abs(x)) },
  softplus: { apply: (x) => Math.max(x, 0) + Math.log1p(Math.exp(-Math.abs(x))) },
} satisfies Record<string, Definition>;

export type GateName = keyof typeof DEFINITIONS;

export interface GateFunction {
  readonly name: GateName;
  readonly alpha?: number;
  readonly beta?: number;
}

type Parameter = "alpha" | "beta";

const PARAMETERS: readonly Parameter[] = ["alpha", "beta"];

/** `name` is `leaky_relu` or `LeakyRelu`. `valueFor` is asked for each parameter that it takes. */
export function gateFunction(
  name: string,
  valueFor: (parameter: Parameter) => number | undefined = () => undefined,
): GateFunction {
  const plain = (word: string): string => word.replaceAll("_", "").toLowerCase();
  const known = (Object.keys(DEFINITIONS) as GateName[]).find((it) => plain(it) === plain(name));
  if (!known) return fail(`"${name}" is not an activation function of recurrent networks`);
  const defaults: Definition = DEFINITIONS[known];
  const taken = PARAMETERS.filter((key) => key in defaults);
  const values = taken.map((key) => [key, valueFor(key) ?? defaults[key]]);
  return { name: known, ...Object.fromEntries(values) };
}

export function evaluator({ name, alpha = 0, beta = 0 }: GateFunction): (x: number) => number {
  const { apply }: Definition = DEFINITIONS[name];
  return (x) => apply(x, alpha, beta);
}

/** log(1 + x). The quotient makes up for the digits of x that the sum loses. */
function log1p(x: Expr): Expr {
  const sum = x.add(1);
  return sum.eq(1).select(x, sum.apply("log").mul(x.div(sum.sub(1))));
}

/** e^x - 1, in a form that does not cancel near 0. */
function expm1(x: Expr): Expr {
  return x.mul(0.5).apply("tanh").mul(x.apply("exp").add(1));
}

const EXPRESSIONS: Record<GateName, (x: Expr, alpha: number, beta: number) => Expr> = {
  sigmoid: (x) => x.like(1).div(x.apply("neg").apply("exp").add(1)),
  tanh: (x) => x.apply("tanh"),
  relu: (x) => x.max(0),
  leaky_relu: (x, alpha) => x.lt(0).select(x.mul(alpha), x),
  thresholded_relu: (x, alpha) => x.gt(alpha).select(x, 0),
  elu: (x, alpha) => x.lt(0).select(expm1(x).mul(alpha), x),
  affine: (x, alpha, beta) => x.mul(alpha).add(beta),
  scaled_tanh: (x, alpha, beta) => x.mul(beta).apply("tanh").mul(alpha),
  hard_sigmoid: (x, alpha, beta) => x.mul(alpha).add(beta).max(0).min(1),
  softsign: (x) => x.div(x.apply("abs").add(1)),
  softplus: (x) => x.max(0).add(log1p(x.apply("abs").apply("neg").apply("exp"))),
};

/** The function in the scalar language, for targets to generate code from. */
export function gateExpression({ name, alpha = 0, beta = 0 }: GateFunction, x: Expr): Expr {
  return EXPRESSIONS[name](x, alpha, beta);
}

/** Each item is a name, an operation, or an operation as plain data: `{ name, operator }`. */
export function gateFunctions(initial: readonly GateName[]): Attribute<readonly GateFunction[]> {
  const item: Attribute<GateFunction> = {
    default: gateFunction("tanh"),
    parse(value) {
      const { name = value, attrs, operator } = Object(value) as Record<string, unknown>;
      const given = Object(attrs ?? operator ?? value) as Record<string, unknown>;
      return gateFunction(String(name), (key) =>
        given[key] === undefined ? undefined : float().parse(given[key]),
      );
    },
    print({ name, ...parameters }) {
      const shown = Object.entries(parameters).map(([key, it]) => `${key}=${formatNumber(it)}`);
      return shown.length > 0 ? `${name}[${shown}]` : name;
    },
    toPlain: ({ name, ...operator }) => ({ name, operator }),
  };
  return list(item, initial.map(item.parse));
}
