// Packs the right side of a product into panels: for each tap and each step of the depth, one row
// of `width` columns, in the order that a tile reads them.
import { ceilDiv, copyBytes, transposeBlock } from "./memory";
import { Loops } from "./operands";
import { Thread } from "./thread";

/** One panel of words. Columns from `columns` to `width` are zeroed. */
export function packPanel(
  to: usize,
  from: usize,
  depth: i32,
  depthStride: usize,
  columns: i32,
  columnStride: usize,
  width: i32,
): void {
  const rowBytes = <usize>width * 4;
  const transposes = depthStride === 4 && columnStride !== 4;
  const blockDepth = transposes ? depth & ~3 : 0;
  const blockColumns = columns & ~3;
  for (let band = 0; band < blockDepth; band += 16) {
    for (let column = 0; column < blockColumns; column += 4) {
      for (let k = band; k < min(band + 16, blockDepth); k += 4) {
        const source = from + <usize>k * 4 + <usize>column * columnStride;
        transposeBlock(
          to + <usize>k * rowBytes + <usize>column * 4,
          rowBytes,
          source,
          columnStride,
        );
      }
    }
  }
  for (let k = 0; k < depth; k++) {
    const row = to + <usize>k * rowBytes;
    const source = from + <usize>k * depthStride;
    let column = k < blockDepth ? blockColumns : 0;
    if (columnStride === 4) {
      copyBytes(row, source, <usize>columns * 4);
      column = columns;
    }
    for (; column < columns; column++) {
      store<u32>(row + <usize>column * 4, load<u32>(source + <usize>column * columnStride));
    }
    for (; column < width; column++) store<u32>(row + <usize>column * 4, 0);
  }
}

/** An item is one panel at one position of the loops, whose one operand is the source. */
@unmanaged
class Pack {
  output: usize;
  loops: Loops;
  taps: i32;
  tapStride: usize;
  depth: i32;
  columns: i32;
  width: i32;
}

export function pack(p: Pack, item: i32, _thread: Thread): void {
  const panels = ceilDiv(p.columns, p.width);
  const column = (item % panels) * p.width;
  const source = p.loops.operand(0);
  const from = p.loops.locate(0, item / panels) + <usize>column * source.columnStride;
  const tapBytes = <usize>(p.depth * p.width) * 4;
  for (let tap = 0; tap < p.taps; tap++) {
    packPanel(
      p.output + <usize>(item * p.taps + tap) * tapBytes,
      from + <usize>tap * p.tapStride,
      p.depth,
      source.rowStride,
      min(p.width, p.columns - column),
      source.columnStride,
      p.width,
    );
  }
}
