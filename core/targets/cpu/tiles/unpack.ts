/** Tiles that widen a block of compactly stored weights to floats, just ahead of its use. */
import type { DType } from "../../../ir/dtype.ts";
import { NIBBLES_PER_WORD } from "../../../ops/index.ts";
import { range } from "../../../util/lists.ts";
import type { Int, Vec } from "../codegen/tile-ir.ts";
import { at, type TileBuilder } from "./builder.ts";
import { loadElements } from "./elements.ts";
import type { VectorTile } from "./tile.ts";

/** The stored weights come from memory, so they are asked for this far ahead. */
const PREFETCH_BYTES = 2048;

function prefetchRow(t: TileBuilder, from: Int, bytes: number): void {
  for (let line = 0; line < bytes; line += 64) t.prefetch(at(from, PREFETCH_BYTES + line));
}

/** `length` rows of half or bfloat16. */
export function widenTile(type: DType, vectors: number): VectorTile {
  function generate(t: TileBuilder): void {
    const { lanes } = t.isa;
    const [from, to] = [t.pointer("weights"), t.pointer("unpacked")];
    t.repeat(t.argument("length"), () => {
      prefetchRow(t, from, 2 * lanes * vectors);
      for (const i of range(vectors)) {
        t.store(at(to, 4 * lanes * i), loadElements(t, type, at(from, 2 * lanes * i)));
      }
      t.advance(from, 2 * lanes * vectors);
      t.advance(to, 4 * lanes * vectors);
    });
  }
  return { key: `widen ${type} ${vectors}`, generate };
}

/** `length` blocks of 4-bit weights, as `block_dot` has them. */
export function nibblesTile(blockSize: number, vectors: number): VectorTile {
  function generate(t: TileBuilder): void {
    const vectorBytes = 4 * t.isa.lanes;
    const rowBytes = vectors * vectorBytes;
    const [from, to] = [t.pointer("weights"), t.pointer("unpacked")];
    const loadRow = (row: number): Vec[] =>
      range(vectors).map((i) => t.load(at(from, row * rowBytes + i * vectorBytes)));
    t.repeat(t.argument("length"), () => {
      const [scales, zeroPoints] = [loadRow(0), loadRow(1)];
      prefetchRow(t, from, 2 * rowBytes);
      t.advance(from, 2 * rowBytes);
      t.repeat(t.int(blockSize / NIBBLES_PER_WORD), () => {
        prefetchRow(t, from, rowBytes);
        loadRow(0).forEach((word, i) => {
          for (const row of range(NIBBLES_PER_WORD)) {
            const nibble = t.binary("and", t.shift("shr", word, 4 * row), t.bits(15));
            const steps = t.binary("sub", t.unary("to_float", nibble), zeroPoints[i]);
            t.store(at(to, row * rowBytes + i * vectorBytes), t.binary("mul", steps, scales[i]));
          }
        });
        t.advance(from, rowBytes);
        t.advance(to, NIBBLES_PER_WORD * rowBytes);
      });
    });
  }
  return { key: `nibbles ${blockSize} ${vectors}`, generate };
}
