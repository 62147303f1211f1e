/**
 * The shared memory through which large tensors travel. Node allocates for both sides.
 *
 * The file is sparse, so address space is spent freely. A block's size is a power of two, and it
 * is aligned to it. Each side maps the file in segments, from 2^k to 2^(k+1), so no block straddles
 * two, and its offset alone says where it is.
 */
import {
  type MapShared,
  openSharedMemory,
  type SharedMapping,
} from "../core/platform/shared-memory.ts";
import { fail } from "../core/util/errors.ts";
import { formatBytes } from "../core/util/format.ts";

/** A multiple of every system's page size. */
const SMALLEST_BLOCK = 2 ** 16;
const LARGEST_BLOCK = 2 ** 36;
const FIRST_SEGMENT = 2 ** 24;

/** Free blocks stay warm for the next run, unless none comes for this long. */
const IDLE_MS = 5000;

function log2Floor(value: number): number {
  return value.toString(2).length - 1;
}

export class Block {
  readonly buffer: ArrayBuffer;
  private readonly start: number;

  constructor(
    private readonly segment: SharedMapping,
    readonly offset: number,
    readonly size: number,
  ) {
    this.start = offset - 2 ** log2Floor(offset);
    this.buffer = segment.view(this.start, size);
  }

  discardPages(): void {
    this.segment.discard(this.start, this.size);
  }
}

export class Pool {
  private map: MapShared | undefined;
  private readonly segments = new Map<number, SharedMapping>();
  private readonly freeBySize = new Map<number, Block[]>();
  /** Free blocks that still hold pages, and when each was freed. */
  private readonly warm = new Map<Block, number>();
  private end = FIRST_SEGMENT;

  constructor(private readonly name: string) {}

  take(bytes: number): Block {
    if (bytes > LARGEST_BLOCK) fail(`${formatBytes(bytes)} is too much to share with Python`);
    const size = 2 ** (log2Floor(Math.max(bytes, SMALLEST_BLOCK) - 1) + 1);
    const block = this.freeBySize.get(size)?.pop() ?? this.carve(size);
    this.warm.delete(block);
    return block;
  }

  free(block: Block): void {
    this.freeBySize.get(block.size)?.push(block);
    this.warm.set(block, performance.now());
  }

  private carve(size: number): Block {
    if (!this.map) {
      this.map = openSharedMemory(this.name);
      setInterval(() => this.trim(), IDLE_MS).unref();
    }
    const offset = Math.ceil(this.end / size) * size;
    const start = 2 ** log2Floor(offset);
    const segment = this.segments.get(start) ?? this.map(start, start);
    this.segments.set(start, segment);
    if (!this.freeBySize.has(size)) this.freeBySize.set(size, []);
    this.end = offset + size;
    return new Block(segment, offset, size);
  }

  private trim(): void {
    for (const [block, freedAt] of this.warm) {
      if (performance.now() - freedAt < IDLE_MS) continue;
      block.discardPages();
      this.warm.delete(block);
    }
  }
}
