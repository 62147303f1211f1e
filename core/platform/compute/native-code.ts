/** Memory for machine code. A page is writable until it is filled, and only then executable. */
import { fail } from "../../util/errors.ts";
import { roundUp } from "../../util/lists.ts";
import { type Libc, libc } from "./libc.ts";

const [PROT_NONE, PROT_READ, PROT_WRITE, PROT_EXEC] = [0, 1, 2, 4];
const MAP_PRIVATE_ANONYMOUS = process.platform === "darwin" ? 0x1002 : 0x22;
const PAGE = 4096;
/** Address space only, until it is used. */
const REGION_BYTES = 1 << 30;
const ALIGNMENT = 64;

/** Calls the code at `entry` with the arguments at `heap + call`. */
export type Trampoline = (entry: number, call: number, heap: number, region: number) => void;

/** The function at the start of a region, for any thread of the process. */
export function trampolineAt(region: number): Trampoline {
  const { koffi } = libc() as Libc;
  const signature = koffi.proto("void", ["uint32_t", "uint32_t", "uintptr_t", "uintptr_t"]);
  return koffi.decode(BigInt(region), signature);
}

export class NativeCode {
  private used = 0;

  private constructor(
    private readonly library: Libc,
    readonly region: number,
  ) {}

  /** Undefined unless this is x86-64 with the System V convention, and executable memory is allowed. */
  static open(trampoline: Uint8Array): NativeCode | undefined {
    const library = process.arch === "x64" ? libc() : undefined;
    const region = Number(library?.mmap(0, REGION_BYTES, PROT_NONE, MAP_PRIVATE_ANONYMOUS, -1, 0));
    if (!library || !(region > 0)) return undefined;
    const code = new NativeCode(library, region);
    return code.write(trampoline) ? code : undefined;
  }

  /** Gives each function's entry, as an offset into the region. */
  install(functions: readonly Uint8Array[]): number[] {
    const sizes = functions.map((code) => roundUp(code.length, ALIGNMENT));
    const batch = new Uint8Array(sizes.reduce((total, size) => total + size, 0));
    let offset = 0;
    const entries = functions.map((code, i) => {
      batch.set(code, offset);
      offset += sizes[i];
      return this.used + offset - sizes[i];
    });
    return this.write(batch) ? entries : fail("There is no executable memory left for kernels");
  }

  /** Calls a function on an array, which must have memory of its own. */
  callOn(entry: number, words: Uint32Array): void {
    trampolineAt(this.region)(entry, 0, Number(this.library.koffi.address(words)), this.region);
  }

  private write(code: Uint8Array): boolean {
    const { mprotect, memcpy } = this.library;
    const [address, bytes] = [this.region + this.used, roundUp(code.length, PAGE)];
    if (this.used + bytes > REGION_BYTES) return false;
    if (mprotect(address, bytes, PROT_READ | PROT_WRITE) !== 0) return false;
    memcpy(BigInt(address), code, code.length);
    this.used += bytes;
    return mprotect(address, bytes, PROT_READ | PROT_EXEC) === 0;
  }
}
