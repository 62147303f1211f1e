/** A small x86-64 assembler: REX, VEX and EVEX encodings, labels, and a pool of constants. */
import { memo, roundUp } from "../../../../util/lists.ts";
import type { ScalarInstruction, VectorInstruction } from "./instructions.ts";

export const [RAX, RCX, RDX, RBX, RSP, RBP, RSI, RDI] = [0, 1, 2, 3, 4, 5, 6, 7];

export class Label {
  position = -1;
}

export type Memory =
  | { readonly base: number; readonly index?: number; readonly offset: number }
  | { readonly label: Label };

/** A register's number, or memory. */
export type Operand = number | Memory;

export interface VectorOptions {
  /** 512 is encoded as EVEX, and the others as VEX. */
  readonly bits: 128 | 256 | 512;
  readonly immediate?: number;
  /** An opmask register. */
  readonly mask?: number;
  readonly zeroing?: boolean;
}

const CONSTANT_ALIGNMENT = 64;
const TRAP = 0xcc;
/** ModRM's modes. */
const [SHORT_DISPLACEMENT, LONG_DISPLACEMENT] = [0x40, 0x80];

/** Bit `position` of `value`, inverted, as VEX and EVEX store the high bits of registers. */
const notBit = (value: number, position: number): number => (~value >> position) & 1;

export class Assembler {
  private readonly bytes: number[] = [];
  /** Where a 32-bit displacement goes, and where the instruction that holds it ends. */
  private readonly fixups: { at: number; end: number; label: Label }[] = [];
  private readonly constants = new Map<string, { label: Label; words: readonly number[] }>();

  plain(bytes: readonly number[]): void {
    this.bytes.push(...bytes);
  }

  push(register: number): void {
    this.plain(register < 8 ? [0x50 + register] : [0x41, 0x48 + register]);
  }

  pop(register: number): void {
    this.plain(register < 8 ? [0x58 + register] : [0x41, 0x50 + register]);
  }

  /** `reg` is ignored where the instruction has an extension. */
  scalar(instruction: ScalarInstruction, reg: number, rm: Operand, immediate = 0): void {
    const { opcode, wide, extension = reg, prefix } = instruction;
    const [x, b] = highRegisters(rm);
    const rex = (wide ? 8 : 0) | ((extension >> 3) << 2) | ((x >> 3) << 1) | (b >> 3);
    if (prefix) this.bytes.push(prefix);
    if (rex) this.bytes.push(0x40 | rex);
    this.bytes.push(...opcode);
    this.operands(extension, rm, 1, instruction.immediate ?? 0);
    if (instruction.immediate === 1) this.bytes.push(immediate & 0xff);
    if (instruction.immediate === 4) this.word(immediate);
  }

  /** `source` is the middle operand, or 0 where there is none. */
  vector(
    instruction: VectorInstruction,
    reg: number,
    source: number,
    rm: Operand,
    { bits, immediate, mask = 0, zeroing }: VectorOptions,
  ): void {
    const { prefix, map, opcode, span, extension } = instruction;
    // A shift by an immediate names its result in the middle operand's place.
    const [r, v] = extension === undefined ? [reg, source] : [extension, reg];
    const [x, b] = highRegisters(rm);
    const indexBit = typeof rm === "number" ? notBit(rm, 4) : notBit(x, 3);
    const registers = (notBit(r, 3) << 7) | (indexBit << 6) | (notBit(b, 3) << 5);
    const middle = ((~v & 15) << 3) | prefix;
    if (bits === 512) {
      const last = (zeroing ? 0x80 : 0) | 0x40 | (notBit(v, 4) << 3) | mask;
      this.bytes.push(0x62, registers | (notBit(r, 4) << 4) | map, middle | 4, last, opcode);
    } else {
      this.bytes.push(0xc4, registers | map, middle | (bits === 256 ? 4 : 0), opcode);
    }
    this.operands(r, rm, bits === 512 ? span : 1, immediate === undefined ? 0 : 1);
    if (immediate !== undefined) this.bytes.push(immediate);
  }

  jumpIf(condition: "zero" | "not zero", label: Label): void {
    this.bytes.push(0x0f, condition === "zero" ? 0x84 : 0x85);
    this.reference(label, 0);
  }

  place(label: Label): void {
    label.position = this.bytes.length;
  }

  /** Read-only words, placed after the code. */
  constant(words: readonly number[]): Memory {
    return memo(this.constants, words.join(), () => ({ label: new Label(), words }));
  }

  /** The code is position-independent, but must be placed at a multiple of 64 bytes. */
  finish(): Uint8Array {
    for (const { label, words } of this.constants.values()) {
      const start = roundUp(this.bytes.length, Math.min(words.length * 4, CONSTANT_ALIGNMENT));
      while (this.bytes.length < start) this.bytes.push(TRAP);
      this.place(label);
      for (const word of words) this.word(word);
    }
    const code = Uint8Array.from(this.bytes);
    const view = new DataView(code.buffer);
    for (const { at, end, label } of this.fixups) view.setInt32(at, label.position - end, true);
    return code;
  }

  /** ModRM, SIB and the displacement. A short displacement counts in units of `scale` bytes. */
  private operands(reg: number, rm: Operand, scale: number, immediateBytes: number): void {
    const field = (reg & 7) << 3;
    if (typeof rm === "number") {
      this.bytes.push(0xc0 | field | (rm & 7));
    } else if ("label" in rm) {
      this.bytes.push(field | 5);
      this.reference(rm.label, immediateBytes);
    } else {
      const { base, index, offset } = rm;
      const short = offset % scale === 0 && offset >= -128 * scale && offset < 128 * scale;
      const displaced = short ? SHORT_DISPLACEMENT : LONG_DISPLACEMENT;
      const mode = offset === 0 && (base & 7) !== RBP ? 0 : displaced;
      if (index === undefined && (base & 7) !== RSP) this.bytes.push(mode | field | (base & 7));
      else this.bytes.push(mode | field | 4, (((index ?? RSP) & 7) << 3) | (base & 7));
      if (mode === SHORT_DISPLACEMENT) this.bytes.push((offset / scale) & 0xff);
      if (mode === LONG_DISPLACEMENT) this.word(offset);
    }
  }

  private reference(label: Label, bytesAfter: number): void {
    const at = this.bytes.length;
    this.fixups.push({ at, end: at + 4 + bytesAfter, label });
    this.word(0);
  }

  private word(value: number): void {
    this.bytes.push(value & 0xff, (value >> 8) & 0xff, (value >> 16) & 0xff, value >>> 24);
  }
}

const NO_REGISTERS = [0, 0] as const;

/** The registers whose high bits go in a prefix's X and B fields. */
function highRegisters(rm: Operand): readonly [x: number, b: number] {
  if (typeof rm === "number") return [0, rm];
  return "label" in rm ? NO_REGISTERS : [rm.index ?? 0, rm.base];
}
