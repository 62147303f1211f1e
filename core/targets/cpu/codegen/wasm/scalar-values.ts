/** Scalar expressions as WebAssembly, for every element type. */
import { type DType, isFloat, limitsOf, type Scalar, TYPES } from "../../../../ir/dtype.ts";
import type { Expr, ExprKind } from "../../../../ir/scalar.ts";
import { memo } from "../../../../util/lists.ts";
import {
  type FunctionBody,
  type ImportedFunction,
  OP,
  signed,
  type ValueType,
} from "./encoding.ts";

const FUNCTIONS = [
  ...["exp", "log", "erf", "sin", "cos", "tan", "asin", "acos", "atan"],
  ...["sinh", "cosh", "tanh", "asinh", "acosh", "atanh"],
];
const INTEGER_FUNCTIONS = ["div", "rem", "pow", "shl", "shr"];

/** What `asm/cpu/math.ts` exports. */
export const SCALAR_IMPORTS: readonly ImportedFunction[] = [
  ...FUNCTIONS.map((name) => imported(`float_${name}`, "f64", "f64")),
  ...["pow", "rem"].map((name) => imported(`float_${name}`, "f64", "f64", "f64")),
  ...INTEGER_FUNCTIONS.map((name) => imported(`signed_${name}`, "i64", "i64", "i64")),
  ...INTEGER_FUNCTIONS.map((name) => imported(`unsigned_${name}`, "i64", "i64", "i64")),
  imported("decodeMinifloat", "f64", "i64", "i32"),
  imported("encodeMinifloat", "i64", "f64", "i32"),
];

function imported(name: string, result: ValueType, ...parameters: ValueType[]): ImportedFunction {
  return { name, result, parameters };
}

type Opcodes = Partial<Record<ExprKind, number>>;

const F64: Opcodes = {
  ...{ eq: 0x61, ne: 0x62, lt: 0x63, le: 0x65 },
  ...{ abs: 0x99, neg: 0x9a, ceil: 0x9b, floor: 0x9c, trunc: 0x9d, nearest: 0x9e, sqrt: 0x9f },
  ...{ add: 0xa0, sub: 0xa1, mul: 0xa2, div: 0xa3, min: 0xa4, max: 0xa5 },
};
const SIGNED: Opcodes = {
  ...{ eq: 0x51, ne: 0x52, lt: 0x53, le: 0x57 },
  ...{ add: 0x7c, sub: 0x7d, mul: 0x7e, and: 0x83, or: 0x84, xor: 0x85 },
};
const UNSIGNED: Opcodes = { ...SIGNED, lt: 0x54, le: 0x58 };
const OPCODES = { float: F64, signed: SIGNED, unsigned: UNSIGNED };

const [I64_CONST, F64_CONST] = [0x42, 0x44];
const [I64_SHL, I64_SHR_S, I64_SHR_U] = [0x86, 0x87, 0x88];
const [WRAP, EXTEND, DEMOTE, PROMOTE] = [0xa7, 0xad, 0xb6, 0xbb];
const [F32_BITS, F64_BITS, BITS_F32, BITS_F64] = [0xbc, 0xbd, 0xbe, 0xbf];
const TO_F32 = { signed: 0xb4, unsigned: 0xb5 };
const TO_F64 = { signed: 0xb9, unsigned: 0xba };
const TRUNCATE = { signed: [0xfc, 6], unsigned: [0xfc, 7] };
/** By width in bytes. Loads are unsigned, and `fromBits` then gives them their meaning. */
const LOADS: Record<number, number> = { 1: 0x31, 2: 0x33, 4: 0x35, 8: 0x29 };
const STORES: Record<number, number> = { 1: 0x3c, 2: 0x3d, 4: 0x3e, 8: 0x37 };
const SPECIALS = ["ieee", "fn", "fnuz", "none"];

/** Floats are held as doubles and the rest as 64-bit integers, rounded to their type at each step. */
export function heldAs(type: DType): ValueType {
  return isFloat(type) ? "f64" : "i64";
}

const signOf = (type: DType): "signed" | "unsigned" =>
  TYPES[type].kind === "signed" ? "signed" : "unsigned";

/** The values of an expression's nodes for one element, each computed once into a local. */
export class ScalarScope {
  private readonly locals: Map<Expr, number>;

  constructor(
    private readonly body: FunctionBody,
    /** The local that holds an input's address. */
    private readonly addressOf: (input: number) => number,
    outer?: ScalarScope,
  ) {
    this.locals = new Map(outer?.locals);
  }

  bind(node: Expr, local: number): void {
    this.locals.set(node, local);
  }

  local(node: Expr): number {
    return memo(this.locals, node, () => {
      this.compute(
        node,
        node.args.map((arg) => this.local(arg)),
      );
      const local = this.body.local(heldAs(node.type));
      this.body.set(local);
      return local;
    });
  }

  store(address: number, node: Expr): void {
    const value = this.local(node);
    this.body.get(address).get(value);
    this.toBits(node.type);
    this.body.emit(STORES[TYPES[node.type].bytes]).offset(0);
  }

  constant(type: DType, value: Scalar): void {
    if (isFloat(type)) {
      this.body.emit(F64_CONST, ...new Uint8Array(Float64Array.of(Number(value)).buffer));
    } else this.body.emit(I64_CONST, ...signed(BigInt.asIntN(64, BigInt(value))));
  }

  /** Leaves on the stack the result of an operation on locals of `type`, not yet rounded. */
  operate(kind: ExprKind, type: DType, operands: readonly number[]): void {
    const { body } = this;
    const [a, b] = operands;
    const family = isFloat(type) ? "float" : signOf(type);
    const opcode = OPCODES[family][kind];
    const push = (...locals: number[]): FunctionBody =>
      locals.reduce((it, local) => it.get(local), body);
    const less = OPCODES[family].lt as number;
    if (opcode !== undefined) {
      push(...operands).emit(opcode);
    } else if (kind === "min" || kind === "max") {
      const compared = kind === "min" ? [a, b] : [b, a];
      push(a, b, ...compared).emit(less, OP.select);
    } else if (kind === "neg" || kind === "abs") {
      body.emit(I64_CONST, 0);
      push(a).emit(SIGNED.sub as number);
      if (kind === "abs") push(a, a).emit(I64_CONST, 0, less, OP.select);
    } else {
      push(...operands);
      this.call(`${family}_${kind}`);
    }
  }

  /** Rounds or wraps the value on the stack to `type`. */
  round(type: DType): void {
    const { bits, codec } = TYPES[type];
    if (codec) {
      this.toBits(type);
      this.fromBits(type);
    } else if (type === "float_type") {
      this.body.emit(DEMOTE, PROMOTE);
    } else if (bits < 64) {
      const shift = [I64_CONST, ...signed(BigInt(64 - bits))];
      this.body.emit(
        ...shift,
        I64_SHL,
        ...shift,
        signOf(type) === "signed" ? I64_SHR_S : I64_SHR_U,
      );
    }
  }

  private compute({ kind, type, args, value }: Expr, locals: readonly number[]): void {
    const { body } = this;
    if (kind === "constant") this.constant(type, value);
    else if (kind === "select") {
      body.get(locals[1]).get(locals[2]).get(locals[0]).emit(WRAP, OP.select);
    } else if (kind === "cast") this.cast(locals[0], args[0].type, type);
    else if (kind === "input") {
      body
        .get(this.addressOf(Number(value)))
        .emit(LOADS[TYPES[type].bytes])
        .offset(0);
      this.fromBits(type);
    } else if (kind === "bitcast") {
      body.get(locals[0]);
      this.toBits(args[0].type);
      this.fromBits(type);
    } else {
      this.operate(kind, args[0].type, locals);
      if (["lt", "le", "eq", "ne"].includes(kind)) body.emit(EXTEND);
      else this.round(type);
    }
  }

  private cast(value: number, from: DType, to: DType): void {
    const { body } = this;
    body.get(value);
    if (isFloat(from) && !isFloat(to)) {
      const [low, high] = limitsOf(to);
      this.constant(from, low);
      body.emit(F64.max as number);
      this.constant(from, high);
      body.emit(F64.min as number, ...TRUNCATE[signOf(to)]);
    } else if (!isFloat(from) && to === "float_type") {
      body.emit(TO_F32[signOf(from)], PROMOTE);
    } else {
      if (!isFloat(from) && isFloat(to)) body.emit(TO_F64[signOf(from)]);
      this.round(to);
    }
  }

  private toBits(type: DType): void {
    if (TYPES[type].codec) this.callMinifloat("encodeMinifloat", type);
    else if (type === "float_type") this.body.emit(DEMOTE, F32_BITS, EXTEND);
    else if (type === "double_type") this.body.emit(F64_BITS);
  }

  private fromBits(type: DType): void {
    if (TYPES[type].codec) this.callMinifloat("decodeMinifloat", type);
    else if (type === "float_type") this.body.emit(WRAP, BITS_F32, PROMOTE);
    else if (type === "double_type") this.body.emit(BITS_F64);
    else if (type === "bool_type") this.body.emit(I64_CONST, 0, SIGNED.ne as number, EXTEND);
    else this.round(type);
  }

  /** The format goes as one word, a byte for each field. */
  private callMinifloat(name: string, type: DType): void {
    const format = TYPES[type].codec?.format;
    if (!format) throw new Error(`no scalar code for ${type}`);
    const { exponentBits, mantissaBits, bias, specials } = format;
    const fields = Uint8Array.of(exponentBits, mantissaBits, bias, SPECIALS.indexOf(specials));
    this.body.i32(new Int32Array(fields.buffer)[0]);
    this.call(name);
  }

  private call(name: string): void {
    const index = SCALAR_IMPORTS.findIndex((it) => it.name === name);
    if (index < 0) throw new Error(`no scalar code for ${name}`);
    this.body.emit(OP.call, index);
  }
}
