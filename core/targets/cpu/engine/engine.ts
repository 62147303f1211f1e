/** What all `cpu` programs in a process share: heaps, tiles, threads, and the turn to use them. */
import { loadWasm } from "../../../platform/assets.ts";
import type { KernelFunction } from "../../../platform/compute/instance.ts";
import { ThreadPool } from "../../../platform/compute/pool.ts";
import { nativeCode } from "../machine.ts";
import { Heap } from "./heap.ts";
import { TileLibrary } from "./tile-library.ts";
import { Workspace } from "./workspace.ts";

let shared: Engine | undefined;

export class Engine {
  readonly pool = new ThreadPool();
  readonly heaps: Heap[] = [];
  readonly workspaces: Workspace[] = [];
  readonly tiles: TileLibrary;
  private readonly kernels = loadWasm("cpu.wasm");
  private turn: Promise<unknown> = Promise.resolve();

  private constructor() {
    const native = nativeCode();
    if (native) this.pool.announce({ kind: "native", region: native.region });
    this.tiles = new TileLibrary(this.kernels, this.pool, native);
  }

  static get shared(): Engine {
    shared ??= new Engine();
    return shared;
  }

  openHeap(): Heap {
    const heap = new Heap(this.heaps.length);
    const { memory, address } = heap;
    this.pool.announce({ kind: "heap", kernels: this.kernels, memory, address });
    this.heaps.push(heap);
    this.workspaces.push(new Workspace(heap));
    return heap;
  }

  /** For the main thread. */
  kernelsOf(heap: Heap): Record<string, KernelFunction> {
    return this.pool.instances.kernelsOf(heap.id);
  }

  /** Runs `task` when no other has the threads and the working memory. */
  exclusively<T>(task: () => T | Promise<T>): Promise<T> {
    const result = this.turn.then(() => {
      this.pool.settle();
      return task();
    });
    this.turn = result.catch(() => {});
    return result;
  }
}
