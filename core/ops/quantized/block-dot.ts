import { Argument } from "../../ir/argument.ts";
import { defineOperator } from "../../ir/operation.ts";
import { type Lens, Shape } from "../../ir/shape.ts";
import { fail } from "../../util/errors.ts";
import { product } from "../../util/lists.ts";
import { int } from "../attributes.ts";
import { multiplyMatrices } from "../nn/dot.ts";

export const NIBBLES_PER_WORD = 8;

/** A block is its scale and its zero point, as floats, and then its 4-bit values, lowest first. */
export function wordsPerBlock(blockSize: number): number {
  return 2 + blockSize / NIBBLES_PER_WORD;
}

/** Floats [..., depth] times 4-bit weights, which come as words [columns, blocks * words per block]. */
export const blockDot = defineOperator("block_dot", {
  attrs: { block_size: int(32) },
  arity: 2,
  shape({ block_size }, [x, words]) {
    const blocks = (x.lens.at(-1) as number) / block_size;
    const whole =
      block_size > 0 &&
      Number.isInteger(blocks) &&
      block_size % NIBBLES_PER_WORD === 0 &&
      x.ndim > 1;
    const fits = words.ndim === 2 && words.lens[1] === blocks * wordsPerBlock(block_size);
    if (!whole || !fits || x.type !== "float_type" || words.type !== "int32_type") {
      fail(`{${words}} is not blocks of ${block_size} weights for {${x}}`);
    }
    return x.withLens(x.lens.with(-1, words.lens[0]));
  },
  compute({ block_size }, [x, packed], { shape }) {
    const [columns, depth] = [packed.shape.lens[0], x.shape.lens[x.shape.ndim - 1]];
    const weights = unpacked(packed, block_size, [columns, depth]);
    const rows = product(x.shape.lens.slice(0, -1));
    const right = weights.view(weights.shape.transpose([1, 0]));
    const flat = multiplyMatrices(x.reshape([rows, depth]), right, shape.withLens([rows, columns]));
    return flat.reshape(shape.lens);
  },
});

function unpacked(packed: Argument, blockSize: number, lens: Lens): Argument {
  const words = packed.values() as Int32Array;
  const floats = new Float32Array(words.buffer, words.byteOffset, words.length);
  return Argument.generate(new Shape("float_type", lens), (i) => {
    const block = Math.floor(i / blockSize) * wordsPerBlock(blockSize);
    const [scale, zeroPoint] = [floats[block], floats[block + 1]];
    const word = words[block + 2 + Math.floor((i % blockSize) / NIBBLES_PER_WORD)];
    const nibble = (word >> (4 * (i % NIBBLES_PER_WORD))) & 15;
    return Math.fround(nibble - zeroPoint) * scale;
  });
}
