/** Maps memory that another process maps too. All that differs between systems is here. */
import { ftruncateSync } from "node:fs";
import { createRequire } from "node:module";
import { fail } from "../util/errors.ts";
import { formatBytes } from "../util/format.ts";

type Koffi = typeof import("koffi");

/** A range of addresses that stays mapped until the process ends. */
export interface SharedMapping {
  view(offset: number, bytes: number): ArrayBuffer;
  /** Gives the range's pages back to the system. Their contents are lost. */
  discard(offset: number, bytes: number): void;
}

/** Maps `bytes` of the shared file from `start` on, growing it. */
export type MapShared = (start: number, bytes: number) => SharedMapping;

interface System {
  /** The address, or undefined on failure. */
  map(start: number, bytes: number): bigint | undefined;
  discard(address: bigint, bytes: number): void;
}

function posix(koffi: Koffi, fd: number): System {
  const [READ_WRITE, MAP_SHARED, MADV_REMOVE] = [3, 1, 9];
  const libc = koffi.load(process.platform === "darwin" ? "libSystem.B.dylib" : "libc.so.6");
  const mmap = libc.func("intptr_t mmap(void*, size_t, int, int, int, int64_t)");
  const madvise = libc.func("int madvise(uintptr_t, size_t, int)");
  return {
    map(start, bytes) {
      ftruncateSync(fd, start + bytes);
      const address = BigInt(mmap(null, bytes, READ_WRITE, MAP_SHARED, fd, start));
      return address === -1n ? undefined : address;
    },
    // Elsewhere the memory is an ordinary file's, which the system pages out by itself.
    discard: (address, bytes) =>
      process.platform === "linux" && madvise(address, bytes, MADV_REMOVE),
  };
}

/** A mapping cannot grow on Windows, so each range is a named mapping of its own. */
function windows(koffi: Koffi, name: string): System {
  const [PAGING_FILE, PAGE_READWRITE, FILE_MAP_WRITE, MEM_RESET] = [-1, 4, 2, 0x80000];
  const kernel = koffi.load("kernel32.dll");
  const create = kernel.func("intptr_t CreateFileMappingA(intptr_t, void*, uint, uint, uint, str)");
  const mapView = kernel.func("uintptr_t MapViewOfFile(intptr_t, uint, uint, uint, size_t)");
  const virtualAlloc = kernel.func("uintptr_t VirtualAlloc(uintptr_t, size_t, uint, uint)");
  return {
    map(start, bytes) {
      const [high, low] = [Math.floor(bytes / 2 ** 32), bytes % 2 ** 32];
      const handle = create(PAGING_FILE, null, PAGE_READWRITE, high, low, `${name}-${start}`);
      return BigInt(handle && mapView(handle, FILE_MAP_WRITE, 0, 0, bytes)) || undefined;
    },
    discard: (address, bytes) => virtualAlloc(address, bytes, MEM_RESET, PAGE_READWRITE),
  };
}

/** `name` is an inherited file descriptor, or on Windows the prefix of the mappings' names. */
export function openSharedMemory(name: string): MapShared {
  const koffi: Koffi = createRequire(import.meta.url)("koffi");
  const system = process.platform === "win32" ? windows(koffi, name) : posix(koffi, Number(name));
  return (start, size) => {
    const base = system.map(start, size) ?? fail(`Cannot map ${formatBytes(size)} of memory`);
    return {
      view: (offset, bytes) => koffi.view(base + BigInt(offset), bytes),
      discard: (offset, bytes) => system.discard(base + BigInt(offset), bytes),
    };
  };
}
