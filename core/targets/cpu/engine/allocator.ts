import { roundUp } from "../../../util/lists.ts";

/** A cache line, so that threads share none by accident and whole vectors load in one piece. */
export const ALIGNMENT = 64;

export interface Extent {
  readonly address: number;
  readonly bytes: number;
}

/** First fit over a range of addresses. */
export class Allocator {
  /** In order, and never touching. */
  readonly free: Extent[];

  constructor(start: number, end: number) {
    this.free = [{ address: start, bytes: end - start }];
  }

  allocate(size: number): Extent | undefined {
    const bytes = roundUp(Math.max(size, 1), ALIGNMENT);
    const index = this.free.findIndex((gap) => gap.bytes >= bytes);
    if (index < 0) return undefined;
    const { address, bytes: available } = this.free[index];
    if (available === bytes) this.free.splice(index, 1);
    else this.free[index] = { address: address + bytes, bytes: available - bytes };
    return { address, bytes };
  }

  release({ address, bytes }: Extent): void {
    const { free } = this;
    let first = free.findLastIndex((gap) => gap.address < address) + 1;
    let [start, end, merged] = [address, address + bytes, 0];
    if (free[first]?.address === end) {
      end += free[first].bytes;
      merged++;
    }
    if (first > 0 && free[first - 1].address + free[first - 1].bytes === start) {
      start = free[--first].address;
      merged++;
    }
    free.splice(first, merged, { address: start, bytes: end - start });
  }
}
