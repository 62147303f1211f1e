import type { Extent } from "./allocator.ts";
import type { Heap } from "./heap.ts";

/** A decoder's needs creep up with each token, so a small workspace grows by more than is asked. */
const MOST_HEADROOM = 16 << 20;

/** A heap's working memory. Runs take turns, so one block serves all of its plans. */
export class Workspace {
  private block: Extent | undefined;
  private readonly needs = new Map<object, number>();

  constructor(private readonly heap: Heap) {}

  /** It may change whenever a plan comes or goes. */
  get address(): number {
    return (this.block as Extent).address;
  }

  reserve(user: object, bytes: number): void {
    if (!this.block || this.block.bytes < bytes) {
      this.resize(bytes + Math.min(bytes, MOST_HEADROOM));
    }
    this.needs.set(user, bytes);
  }

  release(user: object): void {
    const bytes = this.needs.get(user) ?? 0;
    this.needs.delete(user);
    if (!this.block || bytes < MOST_HEADROOM) return;
    const largest = [...this.needs.values()].reduce((a, b) => Math.max(a, b), 0);
    if (this.block.bytes > largest + 2 * MOST_HEADROOM) this.resize(largest);
  }

  private resize(bytes: number): void {
    const { heap, block } = this;
    if (block) heap.free(block);
    try {
      this.block = heap.allocate(bytes);
    } catch (error) {
      this.block = block && heap.allocate(block.bytes);
      throw error;
    }
  }
}
