/** The vector statements of a tile. AVX2 and AVX-512 differ only in masks and narrow stores. */
import {
  type Address,
  FORMAT_BYTES,
  type Format,
  type Statement,
  type Variable,
} from "../tile-ir.ts";
import type { Assembler, Memory, Operand, VectorOptions } from "./assembler.ts";
import type { Frame } from "./frame.ts";
import { S, V, type VectorInstruction } from "./instructions.ts";

type Table<T> = Partial<Record<Statement["op"], T>>;
type WithImmediate = readonly [VectorInstruction, number?];

const BINARY: Table<VectorInstruction> = {
  add: V.vaddps,
  sub: V.vsubps,
  mul: V.vmulps,
  div: V.vdivps,
  min: V.vminps,
  max: V.vmaxps,
  and: V.vandps,
  or: V.vorps,
  xor: V.vxorps,
  iadd: V.vpaddd,
  isub: V.vpsubd,
  imul: V.vpmulld,
  imin: V.vpminsd,
  imax: V.vpmaxsd,
  dot_pairs: V.vpmaddwd,
  scale: V.vscalefps,
};

/** The rounding modes have the bit set that keeps the precision exception quiet. */
const UNARY: Table<WithImmediate> = {
  sqrt: [V.vsqrtps],
  nearest: [V.vroundps, 8],
  floor: [V.vroundps, 9],
  ceil: [V.vroundps, 10],
  trunc: [V.vroundps, 11],
  to_float: [V.vcvtdq2ps],
  to_int: [V.vcvttps2dq],
};

const COMPARISONS: Table<WithImmediate> = {
  eq: [V.vcmpps, 0],
  lt: [V.vcmpps, 1],
  le: [V.vcmpps, 2],
  ne: [V.vcmpps, 4],
  ieq: [V.vpcmpeqd],
  igt: [V.vpcmpgtd],
};

const SHIFTS: Table<VectorInstruction> = { shl: V.vpslld, shr: V.vpsrld, sar: V.vpsrad };

const LOADS: Record<Format, VectorInstruction> = {
  word: V.vmovups,
  u8: V.vpmovzxbd,
  i8: V.vpmovsxbd,
  u16: V.vpmovzxwd,
  i16: V.vpmovsxwd,
  half: V.vcvtph2ps,
};

const SCALAR_LOADS = { u8: S.movzx8, i8: S.movsx8, u16: S.movzx16, i16: S.movsx16 };

/** Shuffle controls that swap neighbouring elements, and neighbouring pairs, of four. */
const [SWAP_ONES, SWAP_PAIRS] = [0xb1, 0x4e];
const TO_NEAREST = 0;
const SCRATCH_MASK = 2;

export class VectorEmitter {
  private readonly evex: boolean;

  constructor(
    private readonly assembler: Assembler,
    private readonly frame: Frame,
    private readonly tailMask: number,
  ) {
    this.evex = frame.bits === 512;
  }

  emit(statement: Statement): void {
    if (statement.op === "store") this.store(statement);
    else if (statement.op === "fma" || statement.op === "dot_bytes") this.accumulate(statement);
    else this.frame.define(statement.result as Variable, (to) => this.compute(statement, to));
  }

  private compute(statement: Statement, to: number): unknown {
    const { frame } = this;
    const { op, operands, immediate } = statement;
    const [a, b, c] = operands;
    const [binary, unary, comparison, shift] = [BINARY[op], UNARY[op], COMPARISONS[op], SHIFTS[op]];
    if (binary) return this.op(binary, to, frame.register(a), frame.home(b));
    if (unary) return this.op(unary[0], to, 0, frame.home(a), unary[1]);
    if (comparison) return this.compare(comparison, to, frame.register(a), frame.home(b));
    if (shift) return this.op(shift, to, 0, frame.register(a), immediate);
    switch (op) {
      case "move":
        if (a.words?.every((word) => word === 0)) return this.op(V.vxorps, to, to, to);
        return frame.move("vec", to, frame.home(a));
      case "swap":
        return this.swap(to, frame.register(a), immediate);
      case "select":
        return this.select(to, frame.register(a), frame.home(b), frame.register(c));
      case "load":
        return this.load(statement, to);
      case "broadcast":
        return this.broadcast(statement, to);
      default:
        throw new Error(`x86 has no ${op}`);
    }
  }

  private op(what: VectorInstruction, to: number, a: number, b: Operand, immediate?: number): void {
    this.assembler.vector(what, to, a, b, { bits: this.frame.bits, immediate });
  }

  /** These overwrite one of their operands, so the form follows from which one dies here. */
  private accumulate({ op, result, operands }: Statement): void {
    const { frame } = this;
    const [a, b, c] = operands.map((operand) => frame.home(operand));
    const home = frame.home(result as Variable);
    if (op === "fma" && typeof home === "number" && home !== c && (home === a || home === b)) {
      this.op(V.vfmadd213ps, home, frame.load("vec", home === a ? b : a), c);
      return;
    }
    const [first, second] = op === "fma" && typeof a !== "number" ? [b, a] : [a, b];
    const compute = (to: number): void => {
      frame.move("vec", to, c);
      this.op(op === "fma" ? V.vfmadd231ps : V.vpdpbusd, to, frame.load("vec", first), second);
    };
    frame.define(result as Variable, compute, home === c ? [] : [a, b]);
  }

  private compare([what, predicate]: WithImmediate, to: number, a: number, b: Operand): void {
    this.op(what, this.evex ? SCRATCH_MASK : to, a, b, predicate);
    if (this.evex) this.op(V.vpmovm2d, to, 0, SCRATCH_MASK);
  }

  private select(to: number, condition: number, whenTrue: Operand, whenFalse: number): void {
    if (this.evex) {
      this.op(V.vpmovd2m, SCRATCH_MASK, 0, condition);
      this.assembler.vector(V.vblendmps, to, whenFalse, whenTrue, {
        bits: 512,
        mask: SCRATCH_MASK,
      });
    } else {
      this.op(V.vblendvps, to, whenFalse, whenTrue, condition << 4);
    }
  }

  private swap(to: number, value: number, distance: number): void {
    const control = distance === 1 || distance === 4 ? SWAP_ONES : SWAP_PAIRS;
    if (distance <= 2) this.op(V.vpermilps, to, 0, value, control);
    else if (this.evex) this.op(V.vshuff32x4, to, value, value, control);
    else this.op(V.vperm2f128, to, value, value, 1);
  }

  private load({ address, format, masked, operands }: Statement, to: number): void {
    const { frame } = this;
    const from = frame.memory(address as Address);
    if (!masked) this.op(LOADS[format], to, 0, from);
    else if (!this.evex) this.op(V.vmaskmovps, to, frame.register(operands[0]), from);
    else this.assembler.vector(LOADS[format], to, 0, from, { ...this.tailLanes, zeroing: true });
  }

  private get tailLanes(): VectorOptions {
    return { bits: 512, mask: this.tailMask };
  }

  private broadcast({ address, format }: Statement, to: number): void {
    const { assembler, frame } = this;
    if (format === "word") {
      this.op(V.vbroadcastss, to, 0, frame.memory(address as Address));
      return;
    }
    const value = frame.borrow("int");
    const load = SCALAR_LOADS[format as keyof typeof SCALAR_LOADS];
    assembler.scalar(load, value, frame.memory(address as Address));
    // VEX reaches only the first 16 registers, so the value goes by way of the stack.
    assembler.scalar(S.mov32Store, value, frame.spare);
    this.op(V.vbroadcastss, to, 0, frame.spare);
  }

  private store({ address, format, masked, operands }: Statement): void {
    const { frame } = this;
    const to = frame.memory(address as Address);
    const value = frame.register(operands[0]);
    const bytes = FORMAT_BYTES[format];
    const immediate = format === "half" ? TO_NEAREST : undefined;
    if (this.evex) {
      const what =
        format === "half" ? V.vcvtps2ph : [V.vpmovdb, V.vpmovdw, V.vmovupsStore][bytes >> 1];
      this.assembler.vector(what, value, 0, to, {
        bits: 512,
        immediate,
        mask: masked ? this.tailMask : 0,
      });
    } else if (masked) this.op(V.vmaskmovpsStore, value, frame.register(operands[1]), to);
    else if (format === "half") this.op(V.vcvtps2ph, value, 0, to, immediate);
    else if (format === "word") this.op(V.vmovupsStore, value, 0, to);
    else this.storeNarrow(to, value, bytes);
  }

  /** Gathers the low bytes within each half of the register, and then joins the halves. */
  private storeNarrow(to: Memory, value: number, bytes: number): void {
    const { frame } = this;
    const lowBytes = bytes === 1 ? [0x0c080400] : [0x05040100, 0x0d0c0908];
    const halves = bytes === 1 ? [0, 4] : [0, 1, 4, 5];
    const packed = frame.borrow("vec");
    this.op(V.vpshufb, packed, value, frame.constant(lowBytes));
    this.op(V.vpermd, packed, frame.load("vec", frame.constant(halves)), packed);
    this.assembler.vector(bytes === 1 ? V.vmovqStore : V.vmovupsStore, packed, 0, to, {
      bits: 128,
    });
  }
}
