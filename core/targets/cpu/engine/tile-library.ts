/** Emits each tile once for the process, and gives the handles by which kernels call them. */
import { builtinNames, FIRST_BUILTIN } from "../../../platform/compute/instance.ts";
import type { NativeCode } from "../../../platform/compute/native-code.ts";
import type { ThreadPool } from "../../../platform/compute/pool.ts";
import { memo } from "../../../util/lists.ts";
import type { Isa } from "../codegen/tile-ir.ts";
import { encodeModule } from "../codegen/wasm/encoding.ts";
import { SCALAR_IMPORTS } from "../codegen/wasm/scalar-values.ts";
import { emitWasmTile } from "../codegen/wasm/vector.ts";
import { emitNativeTile } from "../codegen/x86/emit.ts";
import { TileBuilder } from "../tiles/builder.ts";
import type { ScalarTile, Tile, VectorTile } from "../tiles/tile.ts";

export class TileLibrary {
  private readonly builtins: readonly string[];
  /** By instruction set, then by key. */
  private readonly handles = new Map<string, Map<string, number>>();
  private tableLength: number;

  constructor(
    kernels: WebAssembly.Module,
    private readonly pool: ThreadPool,
    private readonly native: NativeCode | undefined,
  ) {
    this.builtins = builtinNames(kernels);
    this.tableLength = FIRST_BUILTIN + this.builtins.length;
  }

  builtin(name: string): number {
    const index = this.builtins.indexOf(name);
    if (index < 0) throw new Error(`asm/cpu exports no ${name}`);
    return FIRST_BUILTIN + index;
  }

  /** New tiles are installed together, since each batch takes a module or a page. */
  resolve(tiles: readonly Tile[], isa: Isa): number[] {
    const known = memo(this.handles, isa.name, () => new Map<string, number>());
    const missing = new Map<string, VectorTile | ScalarTile>();
    for (const tile of tiles) {
      if ("key" in tile && !known.has(tile.key)) missing.set(tile.key, tile);
    }

    const wasm = new Map<string, number[]>();
    const native = new Map<string, Uint8Array>();
    for (const [key, tile] of missing) {
      if ("encode" in tile) wasm.set(key, tile.encode());
      else if (isa.name === "wasm") wasm.set(key, emitWasmTile(generate(tile, isa), isa));
      else native.set(key, emitNativeTile(generate(tile, isa), isa));
    }
    if (wasm.size > 0) {
      const module = new WebAssembly.Module(encodeModule([...wasm.values()], SCALAR_IMPORTS));
      this.pool.announce({ kind: "tiles", module });
      for (const key of wasm.keys()) known.set(key, this.tableLength++);
    }
    if (native.size > 0) {
      const entries = (this.native as NativeCode).install([...native.values()]);
      for (const [i, key] of [...native.keys()].entries()) known.set(key, ~entries[i]);
    }
    return tiles.map((it) =>
      "key" in it ? (known.get(it.key) as number) : this.builtin(it.builtin),
    );
  }
}

function generate(tile: VectorTile, isa: Isa): TileBuilder {
  const t = new TileBuilder(isa);
  tile.generate(t);
  return t;
}
