/**
 * The scalar expression language. An elementwise operator states its meaning in it once, and every
 * target generates code from that.
 */
import { type DType, isFloat, limitsOf, rounderFor, type Scalar } from "./dtype.ts";

/** Functions of floats. `nearest` rounds ties to even. */
export type MathFunction =
  | "sqrt"
  | "floor"
  | "ceil"
  | "trunc"
  | "nearest"
  | "exp"
  | "log"
  | "erf"
  | "tanh"
  | "sin"
  | "cos"
  | "tan"
  | "asin"
  | "acos"
  | "atan"
  | "sinh"
  | "cosh"
  | "asinh"
  | "acosh"
  | "atanh";

/**
 * Both operands have the result's type. Integers wrap; their `div` and `rem` truncate, and give 0
 * for a divisor of 0. `min` and `max` pass NaN on. `and`, `or` and `xor` are bitwise. A shift by
 * the type's width or more moves every bit out. `pow` is C's, and exact for integers.
 */
export type Arithmetic =
  | "add"
  | "sub"
  | "mul"
  | "div"
  | "rem"
  | "pow"
  | "min"
  | "max"
  | "and"
  | "or"
  | "xor"
  | "shl"
  | "shr";

export type Comparison = "lt" | "le" | "eq" | "ne";

const REDUCTIONS = [
  "reduce_sum",
  "reduce_mean",
  "reduce_prod",
  "reduce_min",
  "reduce_max",
] as const;

/** Over the reduced axes of the `fused_reduce` that holds the expression. */
export type Reduction = (typeof REDUCTIONS)[number];

export type ExprKind =
  | MathFunction
  | Arithmetic
  | Comparison
  | Reduction
  | "input"
  | "constant"
  | "neg"
  | "abs"
  | "select"
  /** Float to integer truncates and saturates, with NaN as 0. Integer to integer wraps. */
  | "cast"
  | "bitcast";

export type Operand = Expr | Scalar;

/** A node of an expression graph. Each node's result is rounded to its `type`. */
export class Expr {
  constructor(
    readonly kind: ExprKind,
    readonly type: DType,
    readonly args: readonly Expr[] = [],
    /** A constant's value, or an input's index. */
    readonly value: Scalar = 0,
  ) {}

  static input(type: DType, index: number): Expr {
    return new Expr("input", type, [], index);
  }

  static constant(type: DType, value: Scalar): Expr {
    return new Expr("constant", type, [], rounderFor(type)(value));
  }

  /** `operand` as an expression; a bare number takes this one's type. */
  like(operand: Operand): Expr {
    return operand instanceof Expr ? operand : Expr.constant(this.type, operand);
  }

  apply(kind: MathFunction | Reduction | "neg" | "abs"): Expr {
    return new Expr(kind, this.type, [this]);
  }

  combine(kind: Arithmetic, other: Operand): Expr {
    return new Expr(kind, this.type, [this, this.like(other)]);
  }

  compare(kind: Comparison, other: Operand): Expr {
    return new Expr(kind, "bool_type", [this, this.like(other)]);
  }

  cast(type: DType): Expr {
    if (type === this.type) return this;
    if (this.kind === "cast" && this.args[0].type === "bool_type") return this.args[0].cast(type);
    return type === "bool_type" ? this.ne(0) : new Expr("cast", type, [this]);
  }

  bitcast(type: DType): Expr {
    return type === this.type ? this : new Expr("bitcast", type, [this]);
  }

  /** `this ? whenTrue : whenFalse`, for a bool. */
  select(whenTrue: Expr, whenFalse: Operand): Expr {
    return new Expr("select", whenTrue.type, [this, whenTrue, whenTrue.like(whenFalse)]);
  }

  add(other: Operand): Expr {
    return this.combine("add", other);
  }

  sub(other: Operand): Expr {
    return this.combine("sub", other);
  }

  mul(other: Operand): Expr {
    return this.combine("mul", other);
  }

  div(other: Operand): Expr {
    return this.combine("div", other);
  }

  min(other: Operand): Expr {
    return this.combine("min", other);
  }

  max(other: Operand): Expr {
    return this.combine("max", other);
  }

  and(other: Operand): Expr {
    return this.combine("and", other);
  }

  lt(other: Operand): Expr {
    return this.compare("lt", other);
  }

  gt(other: Operand): Expr {
    return this.like(other).compare("lt", this);
  }

  eq(other: Operand): Expr {
    return this.compare("eq", other);
  }

  ne(other: Operand): Expr {
    return this.compare("ne", other);
  }
}

export function isReduction(kind: ExprKind): kind is Reduction {
  return REDUCTIONS.includes(kind as Reduction);
}

/** How each reduction takes in one more value. A mean is divided at the end. */
export const FOLDS: Record<Reduction, Arithmetic> = {
  reduce_sum: "add",
  reduce_mean: "add",
  reduce_prod: "mul",
  reduce_min: "min",
  reduce_max: "max",
};

/** The value that a fold starts from. */
export function neutralOf(fold: Arithmetic, type: DType): Scalar {
  const [lowest, highest] = isFloat(type) ? [-Infinity, Infinity] : limitsOf(type);
  if (fold === "min") return highest;
  if (fold === "max") return lowest;
  return fold === "mul" ? 1 : 0;
}

/** The nodes that `root` depends on, each once and after its arguments. */
export function nodesOf(root: Expr): Expr[] {
  const ordered = new Set<Expr>();
  const stack = [root];
  while (stack.length > 0) {
    const node = stack[stack.length - 1];
    const waiting = node.args.find((arg) => !ordered.has(arg));
    if (waiting) stack.push(waiting);
    else ordered.add(stack.pop() as Expr);
  }
  return [...ordered];
}

/** Rebuilds `root` from its leaves up. `change` sees each node with its arguments rebuilt. */
export function rewriteExpr(root: Expr, change: (node: Expr) => Expr): Expr {
  const rebuilt = new Map<Expr, Expr>();
  for (const node of nodesOf(root)) {
    const args = node.args.map((arg) => rebuilt.get(arg) as Expr);
    const same = args.every((arg, i) => arg === node.args[i]);
    rebuilt.set(node, change(same ? node : new Expr(node.kind, node.type, args, node.value)));
  }
  return rebuilt.get(root) as Expr;
}

const keys = new WeakMap<Expr, string>();

/** Equal keys mean equal expressions. */
export function exprKey(root: Expr): string {
  let key = keys.get(root);
  if (key === undefined) {
    const nodes = nodesOf(root);
    const numbers = new Map(nodes.map((node, i) => [node, i]));
    const parts = nodes.map(({ kind, type, args, value }) => {
      const operands = args.length ? args.map((arg) => numbers.get(arg)) : value;
      return `${kind}:${type}:${Object.is(operands, -0) ? "-0" : operands}`;
    });
    key = parts.join(" ");
    keys.set(root, key);
  }
  return key;
}
