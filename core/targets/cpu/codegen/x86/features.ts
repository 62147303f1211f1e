/** What the processor and the system support, from CPUID and XGETBV. */
import type { NativeCode } from "../../../../platform/compute/native-code.ts";
import { Assembler, RAX, RBX, RCX, RDI, RDX, RSI } from "./assembler.ts";
import { PLAIN, S } from "./instructions.ts";

export interface Features {
  /** With FMA and F16C. */
  readonly avx2: boolean;
  /** F, DQ, BW and VL. */
  readonly avx512: boolean;
  readonly vnni: boolean;
}

const R8 = 8;
const RESULT_REGISTERS = [RAX, RBX, RCX, RDX];

/** A function with a tile's signature. It runs `instruction` on the first word, and stores four. */
function probe(instruction: readonly number[]): Uint8Array {
  const assembler = new Assembler();
  assembler.push(RBX);
  assembler.scalar(S.mov32, R8, RSI);
  assembler.scalar(S.add, R8, RDX);
  assembler.scalar(S.mov32, RAX, { base: R8, offset: 0 });
  assembler.scalar(S.movImmediate, 0, RCX, 0);
  assembler.plain(instruction);
  RESULT_REGISTERS.forEach((register, i) => {
    assembler.scalar(S.mov32Store, register, { base: R8, offset: 4 * i });
  });
  assembler.pop(RBX);
  assembler.plain(PLAIN.ret);
  return assembler.finish();
}

const hasBits = (word: number, ...bits: number[]): boolean =>
  bits.every((bit) => (word >> bit) & 1);

export function detectFeatures(native: NativeCode): Features {
  const [cpuid, xgetbv] = native.install([probe(PLAIN.cpuid), probe(PLAIN.xgetbv)]);
  function ask(entry: number, leaf: number): Uint32Array {
    const words = new Uint32Array(new ArrayBuffer(16)).fill(leaf);
    native.callOn(entry, words);
    return words;
  }

  const [fma, osxsave, avx, f16c] = [12, 27, 28, 29];
  if (ask(cpuid, 0)[0] < 7 || !hasBits(ask(cpuid, 1)[2], fma, osxsave, avx, f16c)) {
    return { avx2: false, avx512: false, vnni: false };
  }
  // The system must also save these registers on a context switch.
  const [saved] = ask(xgetbv, 0);
  const [, ebx, ecx] = ask(cpuid, 7);
  const avx2 = hasBits(saved, 1, 2) && hasBits(ebx, 5);
  const avx512 = avx2 && hasBits(saved, 5, 6, 7) && hasBits(ebx, 16, 17, 30, 31);
  return { avx2, avx512, vnni: avx512 && hasBits(ecx, 11) };
}

/** Called as `(entry, arguments, heap, code)`, it jumps to the tile at `code + entry`. */
export function trampoline(): Uint8Array {
  const assembler = new Assembler();
  assembler.scalar(S.mov32, RAX, RDI);
  assembler.scalar(S.add, RAX, RCX);
  assembler.scalar(S.jmp, 0, RAX);
  return assembler.finish();
}
