/** Scalar expressions as WGSL. */
import { type DType, isFloat, limitsOf, TYPES } from "../../../ir/dtype.ts";
import { type Expr, type ExprKind, isReduction, nodesOf } from "../../../ir/scalar.ts";
import type { Code } from "./code.ts";
import { constant, decode, encode, isComputable, registerOf } from "./registers.ts";
import type { Shader } from "./shader.ts";

/** Whether a shader gives what the expression means. The host takes those that it cannot. */
export function isExpressible(root: Expr): boolean {
  return nodesOf(root).every(({ kind, type, args }) => {
    const from = args[0]?.type;
    // Registers do not keep a narrow NaN's bits, nor an integer total that outgrows its type.
    if (kind === "bitcast") return [type, from].every((it) => isComputable(it) && !TYPES[it].codec);
    if (kind === "reduce_mean" && !isFloat(type)) return false;
    // Going through f32 would round twice.
    if (kind === "cast" && type === "bf16_type" && !isFloat(from)) return TYPES[from].bits < 32;
    return isComputable(type);
  });
}

/** Writes what `root` needs. `given` supplies its inputs and reductions. */
export function emitExpr(shader: Shader, root: Expr, given: (leaf: Expr) => Code): Code {
  const values = new Map<Expr, Code>();
  const needed = neededBy(root);
  for (const node of nodesOf(root).filter((it) => needed.has(it))) {
    const { kind, type } = node;
    const args = node.args.map((arg) => {
      // (x + y) - y is how programs round, and how they find what a sum has lost.
      const value = values.get(arg) as Code;
      return isFloatSum(node) && isFloatSum(arg) ? shader.opaque(value) : value;
    });
    if (kind === "constant") values.set(node, constant(shader, type, node.value));
    else if (isLeaf(node)) values.set(node, shader.let(given(node)));
    else values.set(node, shader.let(operation(shader, node, args)));
  }
  return values.get(root) as Code;
}

function isFloatSum({ kind, type }: Expr): boolean {
  return isFloat(type) && (kind === "add" || kind === "sub");
}

function isLeaf({ kind }: Expr): boolean {
  return kind === "input" || isReduction(kind);
}

/** The nodes from `root` down to its inputs and reductions. */
function neededBy(root: Expr): Set<Expr> {
  const needed = new Set([root]);
  for (const node of needed) {
    if (!isLeaf(node)) for (const arg of node.args) needed.add(arg);
  }
  return needed;
}

function operation(shader: Shader, { kind, type, args }: Expr, [x, y, z]: Code[]): Code {
  const from = args[0].type;
  switch (kind) {
    case "select":
      return `select(${z}, ${y}, ${x} != 0)`;
    case "cast":
      return cast(shader, x, from, type);
    case "bitcast":
      return wrap(type, decode(shader, type, encode(shader, from, x)));
    case "lt":
    case "le":
    case "eq":
    case "ne":
      return `u32(${compare(shader, kind, from, x, y)})`;
    default:
      return arithmetic(shader, kind, type, x, y);
  }
}

const OPERATORS: Partial<Record<ExprKind, string>> = {
  add: "+",
  sub: "-",
  mul: "*",
  div: "/",
  rem: "%",
  and: "&",
  or: "|",
  xor: "^",
  lt: "<",
  le: "<=",
  eq: "==",
};

/** A WGSL bool. */
export function compare(shader: Shader, kind: ExprKind, type: DType, x: Code, y: Code): Code {
  if (kind === "ne") return `!${compare(shader, "eq", type, x, y)}`;
  const plain = `(${x} ${OPERATORS[kind]} ${y})`;
  if (isFloat(type)) return `(${plain} & !${shader.call("unordered", x, y)})`;
  if (registerOf(type) !== "vec2<u32>") return plain;
  if (kind === "eq") return `all${plain}`;
  const less = `${widePrefix(type)}_lt`;
  return kind === "lt" ? shader.call(less, x, y) : `(!${shader.call(less, y, x)})`;
}

/** An operation whose operands and result all have `type`. */
export function arithmetic(shader: Shader, kind: ExprKind, type: DType, x: Code, y?: Code): Code {
  if (isFloat(type)) return round(shader, type, floatArithmetic(shader, kind, x, y));
  if (registerOf(type) === "vec2<u32>") return wideArithmetic(shader, kind, type, x, y as Code);
  return wrap(type, wordArithmetic(shader, kind, type, x, y as Code));
}

function floatArithmetic(shader: Shader, kind: ExprKind, x: Code, y?: Code): Code {
  if (kind === "abs") return `abs(${x})`;
  // A software adapter's own division is exact.
  if (kind === "div" && !shader.profile.software) return shader.call("f32_div", x, y as Code);
  if (kind !== "rem" && OPERATORS[kind]) return `(${x} ${OPERATORS[kind]} ${y})`;
  return shader.call(`f32_${kind}`, ...(y ? [x, y] : [x]));
}

function wordArithmetic(shader: Shader, kind: ExprKind, type: DType, x: Code, y: Code): Code {
  const register = registerOf(type);
  const shifted = (by: string): Code => `select(0, ${x} ${by} u32(${y}), u32(${y}) < 32)`;
  switch (kind) {
    case "neg":
      return `(0 - ${x})`;
    case "abs":
      return `abs(${x})`;
    case "min":
    case "max":
      return `${kind}(${x}, ${y})`;
    case "div":
      return `select(${x} / ${y}, 0, ${y} == 0)`;
    case "pow":
      return shader.call(`${register}_pow`, x, y);
    case "shl":
      return shifted("<<");
    case "shr":
      return register === "i32" ? `(${x} >> min(u32(${y}), 31))` : shifted(">>");
    default:
      return `(${x} ${OPERATORS[kind]} ${y})`;
  }
}

function widePrefix(type: DType): string {
  return type === "int64_type" ? "i64" : "u64";
}

function wideArithmetic(shader: Shader, kind: ExprKind, type: DType, x: Code, y: Code): Code {
  switch (kind) {
    case "neg":
      return shader.call("i64_neg", x);
    case "abs":
      return type === "int64_type" ? shader.call("i64_abs", x) : x;
    case "min":
      return `select(${y}, ${x}, ${compare(shader, "lt", type, x, y)})`;
    case "max":
      return `select(${x}, ${y}, ${compare(shader, "lt", type, x, y)})`;
    case "and":
    case "or":
    case "xor":
      return `(${x} ${OPERATORS[kind]} ${y})`;
    case "div":
    case "rem":
    case "pow":
    case "shr":
      return shader.call(`${widePrefix(type)}_${kind}`, x, y);
    default:
      return shader.call(`i64_${kind}`, x, y);
  }
}

/** An f32, rounded to a narrow float's precision. */
function round(shader: Shader, type: DType, value: Code): Code {
  return TYPES[type].codec ? decode(shader, type, encode(shader, type, value)) : value;
}

/** A word, cut to a narrow integer's width. */
function wrap(type: DType, value: Code): Code {
  const spare = 32 - TYPES[type].bits;
  if (type === "bool_type") return `u32(${value} != 0)`;
  return spare > 0 ? `((${value} << ${spare}) >> ${spare})` : value;
}

export function cast(shader: Shader, x: Code, from: DType, to: DType): Code {
  const [source, target] = [from, to].map(registerOf);
  if (from === to) return x;
  if (to === "bool_type") return `u32(${compare(shader, "ne", from, x, `${source}()`)})`;
  if (target === "f32") {
    const isWide = source === "vec2<u32>";
    return round(shader, to, isWide ? shader.call(`${widePrefix(from)}_to_f32`, x) : `f32(${x})`);
  }
  if (target === "vec2<u32>") {
    if (source === "f32") return shader.call(`f32_to_${widePrefix(to)}`, x);
    if (source === "i32") return shader.call("i64_of", x);
    return source === "u32" ? `vec2(${x}, 0u)` : x;
  }
  if (source !== "f32") return wrap(to, `${target}(${x}${source === "vec2<u32>" ? ".x" : ""})`);
  const whole = shader.call(`f32_to_${target}`, x);
  return TYPES[to].bits === 32 ? whole : `clamp(${whole}, ${limitsOf(to).join(", ")})`;
}
