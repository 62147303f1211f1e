/** Calls the plain AssemblyScript loops of `asm/ref`. */
import type { NumberArray } from "../../ir/dtype.ts";
import { loadWasm } from "../../platform/assets.ts";
import { fail } from "../../util/errors.ts";
import { formatBytes } from "../../util/format.ts";
import { ceilDiv, roundUp } from "../../util/lists.ts";

type Loop = "dot" | "convolution" | "convolutionBackwards" | "pool" | "reduce";
type Exports = Record<Loop, (...args: number[]) => void> & {
  memory: WebAssembly.Memory;
  heapBase: { value: number };
};

/** As `Fold` in `asm/ref`. */
export const FOLDS = { sum: 0, prod: 1, min: 2, max: 3 } as const;

const PAGE_BYTES = 65536;
const MEMORY_BYTES = 2 ** 32 - PAGE_BYTES;
/** A WebAssembly memory never shrinks, so one that grew past this is dropped. */
const KEPT_BYTES = 32 << 20;

let module: WebAssembly.Module | undefined;
let kept: Exports | undefined;

/** Indices that are passed as 32-bit integers, where values are passed as doubles. */
export class Indices {
  constructor(readonly data: Int32Array) {}
}

/** Calls `loop(result, ...arrays, ...sizes)` with a zeroed result of `length` doubles. */
export function runLoop(
  loop: Loop,
  length: number,
  arrays: readonly (NumberArray | Indices)[],
  sizes: readonly number[],
): Float64Array {
  module ??= loadWasm("ref.wasm");
  const exports = kept ?? (new WebAssembly.Instance(module).exports as unknown as Exports);
  let end = roundUp(exports.heapBase.value, 8);
  const lengths = [length, ...arrays.map((it) => (it instanceof Indices ? it.data : it).length)];
  const [resultAt, ...addresses] = lengths.map((count) => {
    end += count * 8;
    return end - count * 8;
  });
  if (end > MEMORY_BYTES) {
    const [needed, limit] = [end, MEMORY_BYTES].map(formatBytes);
    fail(`the reference loop works in doubles, and needs ${needed}; the limit is ${limit}`);
  }
  const { memory } = exports;
  memory.grow(Math.max(ceilDiv(end - memory.buffer.byteLength, PAGE_BYTES), 0));
  kept = end <= KEPT_BYTES ? exports : undefined;

  arrays.forEach((array, i) => {
    if (array instanceof Indices) new Int32Array(memory.buffer, addresses[i]).set(array.data);
    else new Float64Array(memory.buffer, addresses[i]).set(array);
  });
  const result = new Float64Array(memory.buffer, resultAt, length).fill(0);
  exports[loop](resultAt, ...addresses, ...sizes);
  return result.slice();
}
