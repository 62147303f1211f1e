/** Writes tiles. It hides what each instruction set lacks, so that a tile is written only once. */
import { memo, range } from "../../../util/lists.ts";
import { interleave } from "../codegen/interleave.ts";
import {
  type Address,
  type BinaryOp,
  FORMAT_BYTES,
  type Format,
  type ImmediateOp,
  type Int,
  type IntOp,
  type Isa,
  type Statement,
  type TernaryOp,
  type TileCode,
  type UnaryOp,
  type Variable,
  type Vec,
} from "../codegen/tile-ir.ts";
import { ARGUMENTS, type ArgumentName, SPARE_OFFSET } from "./arguments.ts";
import { floatToHalf, halfToFloat } from "./narrow-floats.ts";

/** A vector, or a float that stands for one. */
export type Lanes = Vec | number;

/** The first lanes of a vector: all that is left at the end of a row. A tile has at most one. */
export interface Tail {
  readonly count: Int;
  /** All ones in those lanes. */
  readonly mask: Vec;
}

export function at(base: Int, offset = 0, index?: Int): Address {
  return { base, index, offset };
}

const FLOAT = new Float32Array(1);
const FLOAT_BITS = new Int32Array(FLOAT.buffer);

export class TileBuilder implements TileCode {
  readonly statements: Statement[] = [];
  readonly variables: Variable[] = [];
  readonly arguments: Int;
  private readonly heap: Int;
  private readonly held = new Map<Vec, Vec>();
  private readonly constants = new Map<string, Vec>();

  constructor(readonly isa: Isa) {
    this.arguments = this.define("int", "arguments", []);
    this.heap = this.define("int", "heap", []);
  }

  argumentAt(name: ArgumentName): Address {
    return at(this.arguments, 4 * ARGUMENTS.indexOf(name));
  }

  argument(name: ArgumentName): Int {
    return this.loadInt(this.argumentAt(name));
  }

  pointer(name: ArgumentName): Int {
    return this.loadPointer(this.argumentAt(name));
  }

  loadInt(address: Address): Int {
    return this.define("int", "load_int", [], 0, address);
  }

  loadPointer(address: Address): Int {
    return this.define("int", "load_pointer", [this.heap], 0, address);
  }

  int(value: number): Int {
    return this.define("int", "int_constant", [], value);
  }

  intOp(op: IntOp, a: Int, b: Int | number): Int {
    return typeof b === "number" ? this.define("int", op, [a], b) : this.define("int", op, [a, b]);
  }

  /** A new variable, so `plus(a, 0)` is a copy. */
  plus(a: Int, b: Int | number): Int {
    return this.intOp("int_add", a, b);
  }

  /** `a += b`. */
  advance(a: Int, b: Int | number): void {
    if (typeof b !== "number") this.add("int_add", a, [a, b]);
    else if (b !== 0) this.add("int_add", a, [a], b);
  }

  repeat(count: Int, body: () => void): void {
    const counter = this.plus(count, 0);
    this.add("repeat", undefined, [counter]);
    body();
    this.add("end", undefined, [counter]);
  }

  /** `body(n)` writes n turns at once. `factor` is a power of two. */
  repeatUnrolled(count: Int, factor: number, body: (turns: number) => void): void {
    if (factor > 1) {
      this.repeat(this.intOp("int_shr", count, Math.log2(factor)), () => body(factor));
    }
    this.repeat(factor > 1 ? this.intOp("int_and", count, factor - 1) : count, () => body(1));
  }

  /** How many whole vectors an argument's count of elements fills. */
  wholeVectors(name: ArgumentName): Int {
    return this.intOp("int_shr", this.argument(name), Math.log2(this.isa.lanes));
  }

  /** `body` for each whole vector of `length` lanes, and then for the tail. */
  forEachVector(tail: Tail | undefined, body: (tail?: Tail) => void): void {
    this.repeat(this.wholeVectors("length"), () => body());
    if (tail) this.when(tail.count, () => body(tail));
  }

  when(condition: Int, body: () => void): void {
    this.add("when", undefined, [condition]);
    body();
    this.add("end", undefined, []);
  }

  /** `body`, with its independent chains advancing in step. It must not load what it stores. */
  interleaved(body: () => void): void {
    const first = this.statements.length;
    body();
    // V8 orders WebAssembly's instructions in its own way.
    if (this.isa.name !== "wasm")
      this.statements.push(...interleave(this.statements.splice(first)));
  }

  /** `body` if any lane of `mask` is set. */
  whenAny(mask: Vec, body: () => void): void {
    this.store(
      this.spare(),
      this.acrossLanes(mask, (a, b) => this.binary("or", a, b)),
    );
    this.when(this.loadInt(this.spare()), body);
  }

  /** Folds the lanes together. Each gets the result. */
  acrossLanes(value: Vec, combine: (a: Vec, b: Vec) => Vec): Vec {
    let total = value;
    for (let distance = 1; distance < this.isa.lanes; distance *= 2) {
      total = combine(total, this.shift("swap", total, distance));
    }
    return total;
  }

  /** The same 32 bits in every lane, or given ones for each. */
  bits(...words: number[]): Vec {
    const signed = words.map((word) => word | 0);
    return memo(this.constants, signed.join(), () => this.variable("vec", signed));
  }

  vec(value: Lanes): Vec {
    if (typeof value !== "number") return value;
    FLOAT[0] = value;
    return this.bits(FLOAT_BITS[0]);
  }

  unary(op: UnaryOp, a: Lanes): Vec {
    return this.define("vec", op, [this.vec(a)]);
  }

  binary(op: BinaryOp, a: Lanes, b: Lanes): Vec {
    return this.define("vec", op, [this.vec(a), this.vec(b)]);
  }

  shift(op: ImmediateOp, a: Vec, amount: number): Vec {
    return this.define("vec", op, [a], amount);
  }

  ternary(op: TernaryOp, a: Lanes, b: Lanes, c: Lanes): Vec {
    return this.define("vec", op, [this.vec(a), this.vec(b), this.vec(c)]);
  }

  fma(a: Lanes, b: Lanes, c: Lanes): Vec {
    return this.ternary("fma", a, b, c);
  }

  select(mask: Vec, whenTrue: Lanes, whenFalse: Lanes): Vec {
    return this.ternary("select", mask, whenTrue, whenFalse);
  }

  /** A constant in a register. */
  hold(constant: Vec): Vec {
    const held = this.accumulator(constant);
    this.held.set(held, constant);
    return held;
  }

  /** The bits of a vector that is known to be constant. */
  wordsOf(value: Vec): readonly number[] | undefined {
    return (this.held.get(value) ?? value).words;
  }

  /** A variable that loops may update. */
  accumulator(initial: Lanes): Vec {
    return this.unary("move", initial);
  }

  /** `target = value`, for a value that was made for this and is not used again. */
  assign(target: Vec, value: Vec): void {
    const last = this.statements.length - 1;
    if (this.statements[last].result !== value) this.add("move", target, [value]);
    else this.statements[last] = { ...this.statements[last], result: target };
  }

  /** Into the nearest cache, or with `far` into the second. WebAssembly has no such thing. */
  prefetch(address: Address, far = false): void {
    if (this.isa.name !== "wasm") this.add("prefetch", undefined, [], Number(far), address);
  }

  /** `count` is an argument, and at most the number of lanes. */
  tail(name: ArgumentName): Tail {
    const count = this.argument(name);
    if (this.isa.name === "avx512") this.add("set_tail", undefined, [count]);
    const counts = this.broadcast(this.argumentAt(name));
    return { count, mask: this.binary("igt", counts, this.bits(...range(this.isa.lanes))) };
  }

  broadcast(address: Address, format: Format = "word"): Vec {
    if (format === "half") return halfToFloat(this, this.broadcast(address, "u16"));
    return this.define("vec", "broadcast", [], 0, address, format);
  }

  /** Lanes past the tail hold anything. WebAssembly reads them, since its memory cannot fault. */
  load(address: Address, format: Format = "word", tail?: Tail): Vec {
    const wasm = this.isa.name === "wasm";
    if (wasm && format === "half") return halfToFloat(this, this.load(address, "u16"));
    if (!tail || wasm) return this.define("vec", "load", [], 0, address, format);
    if (this.masks(format)) {
      return this.define("vec", "load", this.maskOf(tail), 0, address, format, true);
    }
    this.copyLanes(this.spare(), address, format, tail);
    return this.load(this.spare(), format);
  }

  store(address: Address, value: Vec, format: Format = "word", tail?: Tail): void {
    if (this.isa.name === "wasm" && format === "half") {
      this.store(address, floatToHalf(this, value), "u16", tail);
    } else if (!tail) {
      this.add("store", undefined, [value], 0, address, format);
    } else if (this.masks(format)) {
      this.add("store", undefined, [value, ...this.maskOf(tail)], 0, address, format, true);
    } else {
      this.store(this.spare(), value, format);
      this.copyLanes(address, this.spare(), format, tail);
    }
  }

  /** Room for a vector, private to the thread. */
  spare(): Address {
    return at(this.arguments, SPARE_OFFSET);
  }

  /** Copies the first element out of `spare()`. */
  storeFirst(address: Address, bytes: number): void {
    this.add("move_bytes", undefined, [this.plus(this.arguments, SPARE_OFFSET)], bytes, address);
  }

  private masks(format: Format): boolean {
    return this.isa.name === "avx512" || (this.isa.name === "avx2" && format === "word");
  }

  private maskOf(tail: Tail): Vec[] {
    return this.isa.name === "avx2" ? [tail.mask] : [];
  }

  private copyLanes(to: Address, from: Address, format: Format, tail: Tail): void {
    const bytes = FORMAT_BYTES[format];
    const [target, source] = [to, from].map(({ base, index, offset }) =>
      this.plus(index ? this.plus(base, index) : base, offset),
    );
    this.repeat(tail.count, () => {
      this.add("move_bytes", undefined, [source], bytes, at(target));
      this.advance(source, bytes);
      this.advance(target, bytes);
    });
  }

  private variable<Kind extends Variable["kind"]>(kind: Kind, words?: number[]): Variable<Kind> {
    const variable = { kind, id: this.variables.length, words };
    this.variables.push(variable);
    return variable;
  }

  private define<Kind extends Variable["kind"]>(
    kind: Kind,
    op: Statement["op"],
    operands: readonly Variable[],
    immediate?: number,
    address?: Address,
    format?: Format,
    masked?: boolean,
  ): Variable<Kind> {
    const result = this.variable(kind);
    this.add(op, result, operands, immediate, address, format, masked);
    return result;
  }

  private add(
    op: Statement["op"],
    result: Variable | undefined,
    operands: readonly Variable[],
    immediate = 0,
    address: Address | undefined = undefined,
    format: Format = "word",
    masked = false,
  ): void {
    this.statements.push({ op, result, operands, immediate, address, format, masked });
  }
}
