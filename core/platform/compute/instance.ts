/** One thread's view of the kernels: an instance of `cpu.wasm` for each heap, with the tiles linked. */
import { trampolineAt } from "./native-code.ts";

/** What the threads are told, each in the same order. */
export type Announcement =
  | { kind: "native"; region: number }
  | { kind: "heap"; kernels: WebAssembly.Module; memory: WebAssembly.Memory; address: number }
  /** Its exports "0", "1" and so on take the next places in the function table. */
  | { kind: "tiles"; module: WebAssembly.Module };

export type KernelFunction = (...args: number[]) => void;

/** The function table starts with places that AssemblyScript keeps for itself. */
export const FIRST_BUILTIN = 1;

/** The functions of `cpu.wasm`, in the order in which they then fill the table. */
export function builtinNames(kernels: WebAssembly.Module): string[] {
  const exported = WebAssembly.Module.exports(kernels);
  return exported.filter(({ kind }) => kind === "function").map(({ name }) => name);
}

interface HeapInstance {
  readonly memory: WebAssembly.Memory;
  readonly table: WebAssembly.Table;
  readonly exports: Record<string, KernelFunction>;
  linked: number;
}

export class Instances {
  private readonly heaps: HeapInstance[] = [];
  private readonly tiles: WebAssembly.Module[] = [];
  private region = 0;

  hear(announcement: Announcement): void {
    if (announcement.kind === "native") this.region = announcement.region;
    else if (announcement.kind === "tiles") this.tiles.push(announcement.module);
    else this.heaps.push(this.instantiate(announcement));
  }

  /** The kernels over a heap, which is known by the order of its announcement. */
  kernelsOf(heap: number): Record<string, KernelFunction> {
    const instance = this.heaps[heap];
    const { memory, table, exports } = instance;
    for (; instance.linked < this.tiles.length; instance.linked++) {
      const imports = { env: { ...exports, memory } };
      const tiles = new WebAssembly.Instance(this.tiles[instance.linked], imports);
      append(table, Object.values(tiles.exports));
    }
    return exports;
  }

  private instantiate({ kernels, memory, address }: Announcement & { kind: "heap" }): HeapInstance {
    const { region } = this;
    const trampoline = region ? trampolineAt(region) : undefined;
    const table = new WebAssembly.Table({ element: "anyfunc", initial: FIRST_BUILTIN });
    const host = {
      callNative: (entry: number, call: number) => trampoline?.(entry, call >>> 0, address, region),
      now: () => performance.now(),
    };
    const instance = new WebAssembly.Instance(kernels, { env: { memory, table }, host });
    const exports = instance.exports as Record<string, KernelFunction>;
    append(
      table,
      builtinNames(kernels).map((name) => exports[name]),
    );
    return { memory, table, exports, linked: 0 };
  }
}

function append(table: WebAssembly.Table, functions: readonly unknown[]): void {
  const first = table.grow(functions.length);
  for (const [i, entry] of functions.entries()) table.set(first + i, entry);
}
