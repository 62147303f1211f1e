/** A schedule laid out in a heap: its constants, its steps' parameters, and its working memory. */
import { fail } from "../../../util/errors.ts";
import { formatBytes } from "../../../util/format.ts";
import { sum } from "../../../util/lists.ts";
import type { Pacer } from "../../../util/pacer.ts";
import type { Arena } from "../../lowering/memory-coloring.ts";
import type { Constant, Tensor } from "../../lowering/tensor.ts";
import type { Extent } from "./allocator.ts";
import type { Blueprint } from "./blueprint.ts";
import type { Engine } from "./engine.ts";
import { HEAP_BYTES, type Heap, HeapFull } from "./heap.ts";
import { JOB_BYTES, type Job } from "./job.ts";
import type { Workspace } from "./workspace.ts";

/** Finds a heap with room, preferring the one that holds the most of the constants already. */
export async function place(
  engine: Engine,
  blueprint: Blueprint,
  pacer: Pacer,
): Promise<Placement> {
  const { constants, workBytes } = blueprint;
  const bytesOf = (some: readonly Constant[]): number => sum(some.map((it) => it.bytes));
  const missing = (heap: Heap): number => bytesOf(constants.filter((it) => !heap.has(it)));
  const roomy = engine.heaps.filter((heap) => heap.used + missing(heap) + workBytes < HEAP_BYTES);
  for (const heap of roomy.sort((a, b) => missing(a) - missing(b))) {
    const placement = await Placement.attempt(engine, heap, blueprint, pacer);
    if (placement) return placement;
  }
  const total = bytesOf(constants) + workBytes;
  const hopeful = total < HEAP_BYTES && !roomy.some((heap) => heap.used === 0);
  const placement =
    hopeful && (await Placement.attempt(engine, engine.openHeap(), blueprint, pacer));
  const [needed, limit] = [total, HEAP_BYTES].map(formatBytes);
  return (
    placement ||
    fail(`The program needs at least ${needed} on cpu, and the limit for one program is ${limit}`)
  );
}

/** It keeps nothing of the blueprint but numbers, since a program may have many plans. */
export class Placement {
  readonly arena: Arena;
  private readonly block: Extent;
  private readonly words: Int32Array;
  private readonly job: Job;
  private readonly counters: Extent;
  private readonly addresses = new Map<string, number>();
  /** The words that point into the working memory, and where that was when they were written. */
  private movable: readonly number[] = [];
  private writtenFor = 0;

  private constructor(
    readonly heap: Heap,
    private readonly workspace: Workspace,
    blueprint: Blueprint,
  ) {
    this.arena = blueprint.arena;
    this.counters = blueprint.counters;
    this.block = heap.allocate(blueprint.bytes);
    const { address } = this.block;
    this.words = heap.words(address, blueprint.bytes / 4);
    this.job = { heap, address, words: this.words.subarray(0, JOB_BYTES / 4) };
  }

  /** Undefined if the heap turns out to be too full. */
  static async attempt(
    engine: Engine,
    heap: Heap,
    blueprint: Blueprint,
    pacer: Pacer,
  ): Promise<Placement | undefined> {
    let placement: Placement | undefined;
    try {
      placement = new Placement(heap, engine.workspaces[heap.id], blueprint);
      await placement.install(blueprint, pacer);
      return placement;
    } catch (error) {
      placement?.uninstall();
      if (error instanceof HeapFull) return undefined;
      throw error;
    }
  }

  uninstall(): void {
    const { heap } = this;
    for (const key of this.addresses.keys()) heap.release(key);
    this.workspace.release(this);
    heap.free(this.block);
    heap.trim();
  }

  /** Makes the plan ready to run from its first step. */
  begin(): Job {
    const { address } = this.workspace;
    if (address !== this.writtenFor) {
      for (const index of this.movable) this.words[index] += address - this.writtenFor;
      this.writtenFor = address;
    }
    const { counters } = this;
    if (counters.bytes > 0) this.heap.words(address + counters.address, counters.bytes / 4).fill(0);
    return this.job;
  }

  addressOf({ buffer, byteOffset }: Tensor): number {
    if (buffer.constant) return (this.addresses.get(buffer.constant.key) as number) + byteOffset;
    const offset = this.arena.offsets.get(buffer);
    if (offset === undefined) throw new Error("a kernel uses a tensor that its step does not list");
    return this.workspace.address + offset + byteOffset;
  }

  private async install(blueprint: Blueprint, pacer: Pacer): Promise<void> {
    const { heap, workspace } = this;
    for (const constant of blueprint.constants) {
      this.addresses.set(constant.key, heap.acquire(constant));
      if (pacer.due) await pacer.pause();
    }
    workspace.reserve(this, blueprint.workBytes);
    heap.trim();
    this.writtenFor = workspace.address;
    this.movable = blueprint.write(this.words, this.block.address, workspace.address, (it) =>
      this.addressOf(it),
    );
  }
}
