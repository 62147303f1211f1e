/** Emits a tile as WebAssembly SIMD. The engine allocates the registers. */
import { range } from "../../../../util/lists.ts";
import type { Address, Isa, Statement, TileCode, Variable } from "../tile-ir.ts";
import { FunctionBody, OP } from "./encoding.ts";

export const SIMD = {
  load: 0x00,
  store: 0x0b,
  constant: 0x0c,
  shuffle: 0x0d,
  splat: 0x11,
  loadSplat: 0x09,
  load32: 0x5c,
  load64: 0x5d,
  store32Lane: 0x5a,
  store64Lane: 0x5b,
  bitselect: 0x52,
  relaxedMadd: 0x105,
} as const;

/** Operations that are one instruction, with their operands in order. */
const DIRECT: Partial<Record<Statement["op"], number>> = {
  add: 0xe4,
  sub: 0xe5,
  mul: 0xe6,
  div: 0xe7,
  lt: 0x43,
  le: 0x45,
  eq: 0x41,
  ne: 0x42,
  and: 0x4e,
  or: 0x50,
  xor: 0x51,
  iadd: 0xae,
  isub: 0xb1,
  imul: 0xb5,
  imin: 0xb6,
  imax: 0xb8,
  ieq: 0x37,
  igt: 0x3b,
  dot_pairs: 0xba,
  sqrt: 0xe3,
  ceil: 0x67,
  floor: 0x68,
  trunc: 0x69,
  nearest: 0x6a,
  to_int: 0xf8,
  to_float: 0xfa,
};

const SHIFTS = { shl: 0xab, sar: 0xac, shr: 0xad };
/** `pmin` and `pmax` give their first operand on a NaN, so theirs are swapped. */
const EXTREMA = { min: 0xea, max: 0xeb };
const INT_OPS = { int_add: OP.i32Add, int_mul: OP.i32Mul, int_and: OP.i32And, int_shr: OP.i32ShrU };

/** For each narrow format: the scalar load, and the steps that widen its vector to 32-bit lanes. */
const NARROW = {
  i8: { scalar: 0x2c, load: SIMD.load32, widen: [0x87, 0xa7] },
  u8: { scalar: 0x2d, load: SIMD.load32, widen: [0x89, 0xa9] },
  i16: { scalar: 0x2e, load: SIMD.load64, widen: [0xa7] },
  u16: { scalar: 0x2f, load: SIMD.load64, widen: [0xa9] },
};
type Narrow = keyof typeof NARROW;

const SCALAR_MOVES: Record<number, [load: number, store: number]> = {
  1: [0x2d, 0x3a],
  2: [0x2f, 0x3b],
  4: [0x28, 0x36],
};

export function emitWasmTile(code: TileCode, isa: Isa): number[] {
  const emitter = new VectorEmitter(code, isa);
  for (const statement of code.statements) emitter.statement(statement);
  return emitter.body.finish();
}

class VectorEmitter {
  readonly body = new FunctionBody();
  private readonly locals: number[];
  private readonly open: Statement[] = [];

  constructor(
    code: TileCode,
    private readonly isa: Isa,
  ) {
    this.locals = code.variables.map(({ kind }) =>
      this.body.local(kind === "int" ? "i32" : "v128"),
    );
  }

  statement(statement: Statement): void {
    const direct = DIRECT[statement.op];
    if (direct === undefined) this.compute(statement);
    else this.push(...statement.operands).simd(direct);
    if (statement.result) this.body.set(this.locals[statement.result.id]);
  }

  private compute(statement: Statement): unknown {
    const { body } = this;
    const { op, operands, immediate, format } = statement;
    const [a, b, c] = operands;
    const address = statement.address as Address;
    switch (op) {
      case "move":
        return this.push(a);
      case "min":
      case "max":
        return this.push(b, a).simd(EXTREMA[op]);
      case "shl":
      case "shr":
      case "sar":
        return this.push(a).i32(immediate).simd(SHIFTS[op]);
      case "swap":
        return this.shuffle(a, (byte) => byte ^ (immediate * 4));
      case "select":
        return this.push(b, c, a).simd(SIMD.bitselect);
      case "fma":
        if (this.isa.fusedMultiplyAdd) return this.push(a, b, c).simd(SIMD.relaxedMadd);
        this.push(a, b).simd(DIRECT.mul as number);
        return this.push(c).simd(DIRECT.add as number);
      case "int_add":
      case "int_mul":
      case "int_and":
      case "int_shr":
        return (b ? this.push(a, b) : this.push(a).i32(immediate)).emit(INT_OPS[op]);
      case "heap":
      case "int_constant":
        return body.i32(immediate);
      case "arguments":
        return body.get(0);
      case "load_int":
      case "load_pointer":
        return this.base(address).emit(OP.i32Load).offset(address.offset);
      case "load":
        return this.load(address, format as Narrow | "word");
      case "broadcast":
        if (format === "word") {
          return this.base(address).simd(SIMD.loadSplat).offset(address.offset);
        }
        this.base(address).emit(NARROW[format as Narrow].scalar);
        return body.offset(address.offset).simd(SIMD.splat);
      case "store":
        return this.store(address, a, format as Narrow | "word");
      case "move_bytes":
        this.base(address);
        this.push(a).emit(SCALAR_MOVES[immediate][0]).offset(0);
        return body.emit(SCALAR_MOVES[immediate][1]).offset(address.offset);
      case "repeat":
        this.open.push(statement);
        return body.beginRepeat(this.locals[a.id]);
      case "when":
        this.open.push(statement);
        return body.beginIf(this.locals[a.id]);
      case "end":
        return this.open.pop()?.op === "when"
          ? body.emit(OP.end)
          : body.endRepeat(this.locals[a.id]);
      default:
        throw new Error(`WebAssembly has no ${op}`);
    }
  }

  private push(...variables: Variable[]): FunctionBody {
    for (const { id, words } of variables) {
      if (!words) {
        this.body.get(this.locals[id]);
        continue;
      }
      const lanes = Int32Array.from(range(4), (lane) => words[lane % words.length]);
      this.body.simd(SIMD.constant).emit(...new Uint8Array(lanes.buffer));
    }
    return this.body;
  }

  private base({ base, index }: Address): FunctionBody {
    return index ? this.push(base, index).emit(OP.i32Add) : this.push(base);
  }

  private shuffle(value: Variable, sourceOf: (byte: number) => number): FunctionBody {
    this.push(value, value).simd(SIMD.shuffle);
    return this.body.emit(...range(16).map(sourceOf));
  }

  private load(address: Address, format: Narrow | "word"): void {
    const { load, widen } = format === "word" ? { load: SIMD.load, widen: [] } : NARROW[format];
    this.base(address).simd(load).offset(address.offset);
    for (const step of widen) this.body.simd(step);
  }

  private store(address: Address, value: Variable, format: Narrow | "word"): void {
    this.base(address);
    if (format === "word") {
      this.push(value).simd(SIMD.store).offset(address.offset);
    } else if (format === "u8" || format === "i8") {
      this.shuffle(value, (byte) => (byte * 4) % 16);
      this.body.simd(SIMD.store32Lane).offset(address.offset).emit(0);
    } else {
      this.shuffle(value, (byte) => ((byte >> 1) * 4 + (byte & 1)) % 16);
      this.body.simd(SIMD.store64Lane).offset(address.offset).emit(0);
    }
  }
}
