import type { Shape } from "../../../ir/shape.ts";
import { roundUp } from "../../../util/lists.ts";
import { type Constant, Tensor } from "../../lowering/tensor.ts";
import type { Launch } from "../kernel.ts";
import { ALIGNMENT } from "./allocator.ts";
import { Engine } from "./engine.ts";
import { Heap } from "./heap.ts";
import { Image } from "./image.ts";
import { THREAD_HEADER_BYTES } from "./job.ts";

/**
 * A constant that a kernel makes from other constants, at compile time. They are in memory only
 * meanwhile, unless a plan uses them too. `key` must name them, and all that the kernel does.
 */
export function precomputed(shape: Shape, key: string, launch: (output: Tensor) => Launch): Tensor {
  const output: Tensor = Tensor.ofConstant(shape, {
    key,
    bytes: shape.bytes,
    fill: (target) => runInto(target, output, launch(output)),
  });
  return output;
}

function runInto(target: Uint8Array, output: Tensor, launch: Launch): void {
  const heap = Heap.owning(target);
  const image = new Image();
  image.add(launch.parameters);
  const threadAt = roundUp(image.bytes, ALIGNMENT);
  const block = heap.allocate(threadAt + THREAD_HEADER_BYTES + (launch.scratchBytes ?? 0));
  const borrowed: string[] = [];

  function addressOf({ buffer, byteOffset }: Tensor): number {
    if (buffer === output.buffer) return target.byteOffset + byteOffset;
    const constant = buffer.constant as Constant;
    const address = heap.acquire(constant);
    borrowed.push(constant.key);
    return address + byteOffset;
  }

  try {
    image.write(heap.words(block.address, image.words.length), block.address, addressOf, []);
    const kernel = Engine.shared.kernelsOf(heap)[launch.function];
    for (let item = 0; item < launch.items; item++) {
      kernel(block.address, item, block.address + threadAt);
    }
  } finally {
    for (const key of borrowed) heap.release(key);
    heap.free(block);
  }
}
