/** The few calls that the `cpu` target makes outside JavaScript. It can do without all of them. */
import { createRequire } from "node:module";
import type * as Koffi from "koffi";

type Call = (...args: unknown[]) => number | bigint;

export interface Libc {
  readonly koffi: typeof Koffi;
  readonly mmap: Call;
  readonly mprotect: Call;
  readonly madvise: Call;
  readonly memcpy: Call;
}

const LIBRARIES: Partial<Record<NodeJS.Platform, string | null>> = {
  linux: null,
  darwin: "libSystem.dylib",
};

let loaded: { libc: Libc | undefined } | undefined;

function load(): Libc | undefined {
  const name = LIBRARIES[process.platform];
  if (name === undefined) return undefined;
  try {
    const koffi = createRequire(import.meta.url)("koffi") as typeof Koffi;
    const library = koffi.load(name);
    return {
      koffi,
      mmap: library.func("intptr_t mmap(uintptr_t, size_t, int, int, int, long)"),
      mprotect: library.func("int mprotect(uintptr_t, size_t, int)"),
      madvise: library.func("int madvise(uintptr_t, size_t, int)"),
      memcpy: library.func("uintptr_t memcpy(void *, const void *, size_t)"),
    };
  } catch {
    return undefined;
  }
}

/** Undefined on Windows, and where koffi has no build. */
export function libc(): Libc | undefined {
  loaded ??= { libc: load() };
  return loaded.libc;
}
