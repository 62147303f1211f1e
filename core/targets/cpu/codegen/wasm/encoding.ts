/** WebAssembly's binary format, as far as tiles need it. */

export const VALUE_TYPES = { i32: 0x7f, i64: 0x7e, f32: 0x7d, f64: 0x7c, v128: 0x7b } as const;
export type ValueType = keyof typeof VALUE_TYPES;

export const OP = {
  loop: 0x03,
  if: 0x04,
  end: 0x0b,
  brIf: 0x0d,
  call: 0x10,
  select: 0x1b,
  localGet: 0x20,
  localSet: 0x21,
  localTee: 0x22,
  i32Load: 0x28,
  i32Const: 0x41,
  i32Add: 0x6a,
  i32Sub: 0x6b,
  i32Mul: 0x6c,
  i32And: 0x71,
  i32ShrU: 0x76,
} as const;

const NO_RESULT = 0x40;
const SIMD_PREFIX = 0xfd;
const MOST_PAGES = 65536;

export function unsigned(value: number): number[] {
  return value < 0x80 ? [value] : [(value & 0x7f) | 0x80, ...unsigned(value >>> 7)];
}

export function signed(value: bigint): number[] {
  const low = Number(value & 0x7fn);
  const last = value >= -64n && value < 64n;
  return last ? [low] : [low | 0x80, ...signed(value >> 7n)];
}

/** The body of a function whose one parameter, local 0, is the address of its arguments. */
export class FunctionBody {
  private readonly code: number[] = [];
  private readonly locals: ValueType[] = [];

  local(type: ValueType): number {
    return this.locals.push(type);
  }

  emit(...bytes: number[]): this {
    this.code.push(...bytes);
    return this;
  }

  simd(opcode: number): this {
    return this.emit(SIMD_PREFIX, ...unsigned(opcode));
  }

  get(local: number): this {
    return this.emit(OP.localGet, ...unsigned(local));
  }

  set(local: number): this {
    return this.emit(OP.localSet, ...unsigned(local));
  }

  i32(value: number): this {
    return this.emit(OP.i32Const, ...signed(BigInt(value | 0)));
  }

  /** Follows a load or a store. */
  offset(bytes: number): this {
    return this.emit(0, ...unsigned(bytes));
  }

  beginIf(local: number): void {
    this.get(local).emit(OP.if, NO_RESULT);
  }

  beginRepeat(counter: number): void {
    this.beginIf(counter);
    this.emit(OP.loop, NO_RESULT);
  }

  endRepeat(counter: number): void {
    this.get(counter)
      .i32(1)
      .emit(OP.i32Sub, OP.localTee, ...unsigned(counter));
    this.emit(OP.brIf, 0, OP.end, OP.end);
  }

  finish(): number[] {
    const locals = vector(this.locals.map((type) => [1, VALUE_TYPES[type]]));
    return sized(locals.concat(this.code, OP.end));
  }
}

export interface ImportedFunction {
  readonly name: string;
  readonly parameters: readonly ValueType[];
  readonly result: ValueType;
}

function sized(bytes: number[]): number[] {
  return unsigned(bytes.length).concat(bytes);
}

function vector(items: readonly number[][]): number[] {
  return unsigned(items.length).concat(...items);
}

function text(value: string): number[] {
  return sized([...new TextEncoder().encode(value)]);
}

function signature(parameters: readonly ValueType[], results: readonly ValueType[]): number[] {
  const [from, to] = [parameters, results].map((all) => vector(all.map((it) => [VALUE_TYPES[it]])));
  return [0x60, ...from, ...to];
}

/** A module that imports a shared memory and `imports` from `env`, and exports "0", "1", and so on. */
export function encodeModule(
  bodies: readonly number[][],
  imports: readonly ImportedFunction[] = [],
): Uint8Array {
  const types = imports.map(({ parameters, result }) => signature(parameters, [result]));
  const functions = imports.map(({ name }, i) => [...text("env"), ...text(name), 0, i + 1]);
  const memory = [...text("env"), ...text("memory"), 2, 3, 1, ...unsigned(MOST_PAGES)];
  const exports = bodies.map((_, i) => [...text(String(i)), 0, ...unsigned(imports.length + i)]);
  const section = (id: number, items: readonly number[][]): number[] =>
    [id].concat(sized(vector(items)));
  return Uint8Array.from(
    [0, 0x61, 0x73, 0x6d, 1, 0, 0, 0].concat(
      section(1, [signature(["i32"], []), ...types]),
      section(2, [...functions, memory]),
      section(
        3,
        bodies.map(() => [0]),
      ),
      section(7, exports),
      section(10, bodies),
    ),
  );
}
