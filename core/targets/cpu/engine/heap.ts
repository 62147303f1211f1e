/** A shared WebAssembly memory: the weights, plans and working memory of any number of programs. */
import { addressOf, preferHugePages, releasePages } from "../../../platform/compute/pages.ts";
import { ceilDiv } from "../../../util/lists.ts";
import type { Constant } from "../../lowering/tensor.ts";
import { Allocator, type Extent } from "./allocator.ts";

const PAGE = 1 << 16;
const MOST_PAGES = 1 << 16;
/** AssemblyScript's static data lies below this. */
const RESERVED_PAGES = 16;
/** Growing is slow and untouched pages are free, so the memory grows in large steps. */
const GROWTH_PAGES = 2048;
/** WebAssembly tiles read a whole vector at the end of a row, so a page is left after the last. */
export const HEAP_BYTES = (MOST_PAGES - 1) * PAGE;
/** Freed pages go back to the system once they amount to this. */
const TRIM_BYTES = 4 << 20;

export class HeapFull extends Error {}

interface Resident {
  readonly block: Extent;
  users: number;
}

const owners = new WeakMap<ArrayBufferLike, Heap>();

export class Heap {
  readonly memory = new WebAssembly.Memory({
    initial: RESERVED_PAGES,
    maximum: MOST_PAGES,
    shared: true,
  });
  readonly address = addressOf(this.memory);
  /** The bytes that are allocated. */
  used = 0;
  private buffer = this.memory.buffer;
  private readonly allocator = new Allocator(RESERVED_PAGES * PAGE, HEAP_BYTES);
  private readonly constants = new Map<string, Resident>();
  private untrimmed = 0;

  constructor(readonly id: number) {
    if (this.address) preferHugePages(this.address, MOST_PAGES * PAGE);
  }

  /** The heap that a view from `bytes` belongs to. */
  static owning(view: Uint8Array): Heap {
    return owners.get(view.buffer) as Heap;
  }

  allocate(bytes: number): Extent {
    const block = this.allocator.allocate(bytes);
    if (!block) throw new HeapFull();
    const pages = this.buffer.byteLength / PAGE;
    const missing = ceilDiv(block.address + block.bytes, PAGE) + 1 - pages;
    if (missing > 0) {
      this.memory.grow(Math.min(missing + GROWTH_PAGES, MOST_PAGES - pages));
      this.buffer = this.memory.buffer;
      owners.set(this.buffer, this);
    }
    this.used += block.bytes;
    return block;
  }

  free(block: Extent): void {
    this.allocator.release(block);
    this.used -= block.bytes;
    this.untrimmed += block.bytes;
  }

  /** A WebAssembly memory never shrinks, so this is how freed memory reaches the system. */
  trim(): void {
    if (this.untrimmed < TRIM_BYTES || !this.address) return;
    this.untrimmed = 0;
    for (const gap of this.allocator.free) {
      const end = Math.min(gap.address + gap.bytes, this.buffer.byteLength);
      releasePages(this.address + gap.address, end - gap.address);
    }
  }

  bytes(address: number, length: number): Uint8Array {
    return new Uint8Array(this.buffer, address, length);
  }

  words(address: number, length: number): Int32Array {
    return new Int32Array(this.buffer, address, length);
  }

  has(constant: Constant): boolean {
    return this.constants.has(constant.key);
  }

  /** The address of a constant, which is filled in for its first user. */
  acquire(constant: Constant): number {
    let resident = this.constants.get(constant.key);
    if (!resident) {
      const block = this.allocate(constant.bytes);
      try {
        constant.fill(this.bytes(block.address, constant.bytes));
      } catch (error) {
        this.free(block);
        throw error;
      }
      resident = { block, users: 0 };
      this.constants.set(constant.key, resident);
    }
    resident.users++;
    return resident.block.address;
  }

  release(key: string): void {
    const resident = this.constants.get(key) as Resident;
    if (--resident.users > 0) return;
    this.constants.delete(key);
    this.free(resident.block);
  }
}
