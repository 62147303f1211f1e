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

  firstColumn(item: i32): i32 {
    return (item % ceilDiv(this.columns, this.width)) * this.width;
  }

  source(item: i32, tap: i32): usize {
    const start = this.loops.locate(0, item / ceilDiv(this.columns, this.width));
    const column = <usize>this.firstColumn(item) * this.loops.operand(0).columnStride;
    return start + column + <usize>tap * this.tapStride;
  }

  packTap(to: usize, item: i32, tap: i32): void {
    const source = this.loops.operand(0);
    const columns = min(this.width, this.columns - this.firstColumn(item));
    const from = this.source(item, tap);
    packPanel(to, from, this.depth, source.rowStride, columns, source.columnStride, this.width);
  }
}

export function pack(p: Pack, item: i32, _thread: Thread): void {
  const tapBytes = <usize>(p.depth * p.width) * 4;
  for (let tap = 0; tap < p.taps; tap++) {
    p.packTap(p.output + <usize>(item * p.taps + tap) * tapBytes, item, tap);
  }
}

@unmanaged
class NarrowPack extends Pack {
  bfloat: i32;
}

/** For floats that half or bfloat16 holds exactly, so that dropping bits loses nothing. */
export function packNarrow(p: NarrowPack, item: i32, thread: Thread): void {
  const count = <usize>(p.depth * p.width);
  for (let tap = 0; tap < p.taps; tap++) {
    p.packTap(thread.scratch, item, tap);
    const to = p.output + <usize>(item * p.taps + tap) * count * 2;
    for (let i: usize = 0; i < count; i += 4) {
      const floats = v128.load(thread.scratch + i * 4);
      const bits = p.bfloat ? i32x4.shr_u(floats, 16) : halfBits(floats);
      v128.store64_lane(to + i * 2, i16x8.narrow_i32x4_u(bits, bits), 0);
    }
  }
}

/** Scaling by 2^-112 gives a float the exponent field of its half. */
function halfBits(floats: v128): v128 {
  const scaled = f32x4.mul(floats, i32x4.splat((127 - 112) << 23));
  const magnitude = v128.and(i32x4.shr_u(scaled, 13), i32x4.splat(0x7fff));
  return v128.or(magnitude, i32x4.shl(i32x4.shr_u(floats, 31), 15));
}

@unmanaged
class IntegerPack extends Pack {
  /** A word holds this many neighbours along the depth, each sign-extended to its share. */
  perWord: i32;
  /** This many taps make one run of depth. */
  joined: i32;
}

export function packIntegers(p: IntegerPack, item: i32, _thread: Thread): void {
  const source = p.loops.operand(0);
  const columns = min(p.width, p.columns - p.firstColumn(item));
  const bits = 32 / p.perWord;
  const mask = <i32>(u32.MAX_VALUE >>> (32 - bits));
  const rowBytes = <usize>p.width * 4;
  const runBytes = <usize>ceilDiv(p.joined * p.depth, p.perWord) * rowBytes;
  const runs = p.taps / p.joined;
  const panel = p.output + <usize>(item * runs) * runBytes;
  const columnStride = source.columnStride;
  memory.fill(panel, 0, <usize>runs * runBytes);
  for (let tap = 0; tap < p.taps; tap++) {
    const start = p.source(item, tap);
    for (let k = 0; k < p.depth; k++) {
      const term = (tap % p.joined) * p.depth + k;
      const shift = (term % p.perWord) * bits;
      let to = panel + <usize>(tap / p.joined) * runBytes + <usize>(term / p.perWord) * rowBytes;
      let from = start + <usize>k * source.rowStride;
      for (let column = 0; column < columns; column++, to += 4, from += columnStride) {
        store<i32>(to, load<i32>(to) | ((<i32>load<i8>(from) & mask) << shift));
      }
    }
  }
}
