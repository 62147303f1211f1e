/** Advice to the system about a WebAssembly memory's pages, and fast copies in and out of it. */
import { roundUp } from "../../util/lists.ts";
import { libc } from "./libc.ts";

const [MADV_DONTNEED, MADV_HUGEPAGE] = [4, 14];
/** Releasing less would only break a huge page up. */
const HUGE_PAGE = 2 << 20;
/** `set` on shared memory goes a word at a time, so from this size a call to C is faster. */
const WORTH_A_CALL = 4096;

/** Where the memory lies in the process; 0 if that cannot be known. A shared one never moves. */
export function addressOf(memory: WebAssembly.Memory): number {
  return Number(libc()?.koffi.address(new Uint8Array(memory.buffer, 0, 1)) ?? 0);
}

function advise(address: number, bytes: number, advice: number): void {
  if (process.platform === "linux" && bytes > 0) libc()?.madvise(address, bytes, advice);
}

/** Weights are streamed through on every run, and with small pages that is a TLB miss each 4 kB. */
export function preferHugePages(address: number, bytes: number): void {
  advise(address, bytes, MADV_HUGEPAGE);
}

/** Gives the pages of a range back. They read as zeros afterwards. */
export function releasePages(address: number, bytes: number): void {
  const start = roundUp(address, HUGE_PAGE);
  const end = Math.floor((address + bytes) / HUGE_PAGE) * HUGE_PAGE;
  advise(start, end - start, MADV_DONTNEED);
}

export function copyBytes(target: Uint8Array, source: Uint8Array): void {
  const fits = source.length >= WORTH_A_CALL && source.length <= target.length;
  const memcpy = fits ? libc()?.memcpy : undefined;
  if (memcpy) memcpy(target, source, source.length);
  else target.set(source);
}
