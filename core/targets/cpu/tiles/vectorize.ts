/** Scalar expressions as vector code. */

import { type DType, isFloat, limitsOf, TYPES } from "../../../ir/dtype.ts";
import { type Expr, type ExprKind, isReduction, nodesOf } from "../../../ir/scalar.ts";
import { memo } from "../../../util/lists.ts";
import type { BinaryOp, Vec } from "../codegen/tile-ir.ts";
import type { TileBuilder } from "./builder.ts";
import { fitsLane } from "./elements.ts";
import { clamp, isSimpleExponent, onePlusErf, power, VECTOR_FUNCTIONS } from "./math.ts";
import { MAGNITUDE, roundToBfloat, roundToHalf, SIGN } from "./narrow-floats.ts";
import { TRIGONOMETRY } from "./trigonometry.ts";

type Rule = (t: TileBuilder, ...args: Vec[]) => Vec;
type Rules = Partial<Record<ExprKind, Rule>>;

const binary =
  (op: BinaryOp): Rule =>
  (t, a, b) =>
    t.binary(op, a, b);

const not = (t: TileBuilder, mask: Vec): Vec => t.binary("xor", mask, t.bits(-1));

/** The instruction passes on only its second operand's NaN. All ones is a NaN too. */
export function extremum(t: TileBuilder, op: "min" | "max", a: Vec, b: Vec): Vec {
  const isNumber = (it: Vec): boolean => ((t.wordsOf(it)?.[0] ?? -1) & MAGNITUDE) <= 0x7f800000;
  if (isNumber(a)) return t.binary(op, a, b);
  if (isNumber(b)) return t.binary(op, b, a);
  return t.binary("or", t.binary(op, a, b), t.binary("ne", a, a));
}

const FLOAT_RULES: Rules = {
  ...VECTOR_FUNCTIONS,
  ...TRIGONOMETRY,
  add: binary("add"),
  sub: binary("sub"),
  mul: binary("mul"),
  div: binary("div"),
  lt: binary("lt"),
  le: binary("le"),
  eq: binary("eq"),
  ne: binary("ne"),
  min: (t, a, b) => extremum(t, "min", a, b),
  max: (t, a, b) => extremum(t, "max", a, b),
  neg: (t, x) => t.binary("xor", x, t.bits(SIGN)),
  abs: (t, x) => t.binary("and", x, t.bits(MAGNITUDE)),
  sqrt: (t, x) => t.unary("sqrt", x),
  floor: (t, x) => t.unary("floor", x),
  ceil: (t, x) => t.unary("ceil", x),
  trunc: (t, x) => t.unary("trunc", x),
  nearest: (t, x) => t.unary("nearest", x),
};

const BOOL_RULES: Rules = {
  and: binary("and"),
  or: binary("or"),
  xor: binary("xor"),
  eq: binary("ieq"),
  ne: binary("xor"),
};

const INTEGER_RULES: Rules = {
  ...BOOL_RULES,
  add: binary("iadd"),
  sub: binary("isub"),
  mul: binary("imul"),
  min: binary("imin"),
  max: binary("imax"),
  lt: (t, a, b) => t.binary("igt", b, a),
  le: (t, a, b) => not(t, t.binary("igt", a, b)),
  ne: (t, a, b) => not(t, t.binary("ieq", a, b)),
  neg: (t, x) => t.binary("isub", t.bits(0), x),
  abs: (t, x) => t.binary("imax", x, t.binary("isub", t.bits(0), x)),
};

function powerRule({ kind, value }: Expr): Rule | undefined {
  const simple = kind === "constant" && isSimpleExponent(Number(value));
  return simple ? (t, x) => power(t, x, Number(value)) : undefined;
}

function ruleFor({ kind, args }: Expr): Rule | undefined {
  const { type } = args[0];
  if (type === "bool_type") return BOOL_RULES[kind];
  if (!isFloat(type)) return INTEGER_RULES[kind];
  return kind === "pow" ? powerRule(args[1]) : FLOAT_RULES[kind];
}

const verdicts = new WeakMap<Expr, boolean>();

export function isVectorizable(root: Expr): boolean {
  const supported = (node: Expr): boolean => {
    if (!fitsLane(node.type)) return false;
    if (isReduction(node.kind)) return node.type === "float_type";
    return ["input", "constant", "cast", "select"].includes(node.kind) || !!ruleFor(node);
  };
  return memo(verdicts, root, () => nodesOf(root).every(supported));
}

/** The value to store, less a last rounding that the store does anyway. */
export function beforeStore(root: Expr): Expr {
  const rounds = root.kind === "cast" && isFloat(root.type) && root.args[0].type === "float_type";
  return rounds ? root.args[0] : root;
}

/** A quotient that goes into one of these may be a product instead. Into `floor`, it may not. */
const TOLERANT: readonly ExprKind[] = ["erf", "exp", "tanh", "nearest"];

function inverseOfDivisor({ kind, args }: Expr): number | undefined {
  const inverse = kind === "div" && args[1].kind === "constant" ? 1 / Number(args[1].value) : 0;
  return Math.abs(inverse) > 1e-30 && Math.abs(inverse) < 1e30 ? inverse : undefined;
}

const isOne = ({ kind, value }: Expr): boolean => kind === "constant" && value === 1;

/** The values of an expression's nodes for one vector of elements, each emitted once. */
export class VectorScope {
  private readonly known: Map<Expr, Vec>;
  private readonly inputs = new Map<number, Vec>();

  constructor(
    private readonly t: TileBuilder,
    private readonly fastMath: boolean,
    private readonly read: (input: number, type: DType) => Vec,
    /** A scope whose values are the same for every vector. */
    outer?: VectorScope,
  ) {
    this.known = new Map(outer?.known);
  }

  set(node: Expr, value: Vec): void {
    this.known.set(node, value);
  }

  value(node: Expr): Vec {
    return memo(this.known, node, () => this.emit(node));
  }

  private emit(node: Expr): Vec {
    const { t } = this;
    const { kind, type, args } = node;
    const number = Number(node.value);
    if (kind === "input") return memo(this.inputs, number, () => this.read(number, type));
    if (kind === "constant") {
      return isFloat(type) ? t.vec(number) : t.bits(type === "bool_type" ? -number : number);
    }
    const faster = this.fastMath && type === "float_type" ? this.reassociate(node) : undefined;
    if (faster) return faster;
    const values = args.map((arg) => this.value(arg));
    if (kind === "select") return t.select(values[0], values[1], values[2]);
    if (kind === "cast") return cast(t, values[0], args[0].type, type);
    return wrap(t, (ruleFor(node) as Rule)(t, ...values), type);
  }

  /** The value, but for a division by a constant, which becomes a product. */
  private roughValue(node: Expr): Vec {
    const inverse = inverseOfDivisor(node);
    return inverse ? this.t.binary("mul", this.value(node.args[0]), inverse) : this.value(node);
  }

  /** Forms that round a little differently. */
  private reassociate(node: Expr): Vec | undefined {
    const { t } = this;
    const { kind, args } = node;
    const [a, b] = args;
    if (TOLERANT.includes(kind)) return (ruleFor(node) as Rule)(t, this.roughValue(a));
    if (kind !== "add") return undefined;
    const erf = args.find((it) => it.kind === "erf");
    if (erf && args.some(isOne)) return onePlusErf(t, this.roughValue(erf.args[0]));
    const [product, addend] = a.kind === "mul" ? [a, b] : [b, a];
    if (product.kind !== "mul" || this.known.has(product)) return undefined;
    return t.fma(this.value(product.args[0]), this.value(product.args[1]), this.value(addend));
  }
}

/** Brings an integer result back within a type narrower than its lane. */
function wrap(t: TileBuilder, value: Vec, type: DType): Vec {
  const { kind, bits } = TYPES[type];
  if (kind === "unsigned") return t.binary("and", value, t.bits(2 ** bits - 1));
  if (kind !== "signed" || bits === 32) return value;
  return t.shift("sar", t.shift("shl", value, 32 - bits), 32 - bits);
}

function cast(t: TileBuilder, value: Vec, from: DType, to: DType): Vec {
  if (from === "bool_type") return t.binary("and", value, isFloat(to) ? t.vec(1) : t.bits(1));
  if (isFloat(to)) {
    const float = isFloat(from) ? value : t.unary("to_float", value);
    if (to === "float_type") return float;
    return to === "half_type" ? roundToHalf(t, float) : roundToBfloat(t, float);
  }
  if (!isFloat(from)) return to === "int32_type" ? value : wrap(t, value, to);
  const [low, high] = limitsOf(to).map(Number);
  // `max` turns a NaN into its second operand.
  if (low === 0) return t.unary("to_int", t.binary("min", t.binary("max", value, 0), high));
  const number = t.binary("and", value, t.binary("eq", value, value));
  if (to !== "int32_type") return t.unary("to_int", clamp(t, number, low, high));
  // The largest int32 is not a float, so it cannot be clamped to.
  return t.select(t.binary("le", 2 ** 31, value), t.bits(high), t.unary("to_int", number));
}
