/**
 * Depthwise convolution along whole lines. A vector of channels keeps its weights in registers, and
 * each input is loaded once for all of the neighbouring outputs that read it.
 */
import { range } from "../../../util/lists.ts";
import { FORMAT_BYTES, type Int, type Vec } from "../codegen/tile-ir.ts";
import { at, type Tail, type TileBuilder } from "./builder.ts";
import { type EpilogueSpec, EpilogueWriter, epilogueKey } from "./epilogue.ts";
import { floatProduct, integerProducts } from "./inner-loops.ts";
import type { VectorTile } from "./tile.ts";

/** Outputs that are written out in full. Of the columns that they span, `first` to `end` exist. */
export interface Stretch {
  readonly outputs: number;
  readonly first: number;
  readonly end: number;
}

export interface DepthwiseSpec {
  readonly kernel: readonly [height: number, width: number];
  /** Along the line. */
  readonly stride: number;
  /** A line is its head, then its middle as many times as `taps` says, and then its rest. */
  readonly head: Stretch;
  readonly middle: Stretch | undefined;
  readonly rest: Stretch;
  readonly integers: boolean;
  readonly masked: boolean;
  readonly epilogue: EpilogueSpec;
}

export function depthwiseTile(spec: DepthwiseSpec): VectorTile {
  const { epilogue, ...geometry } = spec;
  return {
    key: `depthwise ${JSON.stringify(geometry)} ${epilogueKey(epilogue)}`,
    generate: (t) => writeLines(t, spec),
  };
}

/** The table holds, for each line, the address of each row of its window. */
function writeLines(t: TileBuilder, spec: DepthwiseSpec): void {
  const [height, width] = spec.kernel;
  const { lanes } = t.isa;
  const tail = spec.masked ? t.tail("tail") : undefined;
  const [table, firstRow] = [t.pointer("table"), t.int(0)];
  const origin = EpilogueWriter.open(t, spec.epilogue);
  t.repeat(t.argument("rows"), () => {
    const rows = range(height).map((y) => t.loadPointer(at(table, 4 * y)));
    const [weights, channel] = [t.pointer("weights"), t.argument("inputOffset")];
    const epilogue = origin.atRow(firstRow);
    t.forEachVector(tail, (part) => {
      const taps = range(height * width).map((tap) => t.load(at(weights, 4 * lanes * tap)));
      const line = {
        rows,
        taps,
        column: t.plus(channel, 0),
        epilogue: epilogue.fork(),
        tail: part,
      };
      writeLine(t, spec, line);
      t.advance(weights, 4 * lanes * taps.length);
      t.advance(channel, lanes * FORMAT_BYTES[spec.integers ? "u8" : "word"]);
      epilogue.nextVector();
    });
    t.advance(table, 4 * height);
    t.advance(firstRow, t.argument("planes"));
  });
}

interface Line {
  readonly rows: readonly Int[];
  readonly taps: readonly Vec[];
  /** The offset, within each row, of the first column of the next stretch. */
  readonly column: Int;
  readonly epilogue: EpilogueWriter;
  readonly tail: Tail | undefined;
}

function writeLine(t: TileBuilder, spec: DepthwiseSpec, line: Line): void {
  const { head, middle, rest } = spec;
  const columnBytes = t.argument("tableStride");
  writeStretch(t, spec, line, head, columnBytes);
  if (middle) t.repeat(t.argument("taps"), () => writeStretch(t, spec, line, middle, columnBytes));
  writeStretch(t, spec, line, rest, columnBytes);
}

/** Each output is stored as soon as it is whole, so that only a few are in registers at once. */
function writeStretch(
  t: TileBuilder,
  spec: DepthwiseSpec,
  line: Line,
  stretch: Stretch,
  columnBytes: Int,
): void {
  const { stride, kernel, integers } = spec;
  const width = kernel[1];
  const accumulate = integers ? integerProducts : floatProduct;
  const sums: Vec[] = [];
  const column = t.plus(line.column, 0);
  for (let x = 0; stretch.outputs > 0 && x < (stretch.outputs - 1) * stride + width; x++) {
    const readers = range(stretch.outputs).filter((i) => x >= i * stride && x < i * stride + width);
    const exists = x >= stretch.first && x < stretch.end;
    line.rows.forEach((row, y) => {
      // The border is multiplied too, as on `ref`, so that an infinite weight gives the same NaN.
      const read = exists && readers.length > 0;
      const value = read
        ? t.load(at(row, 0, column), integers ? "u8" : "word", line.tail)
        : t.vec(0);
      for (const i of readers) {
        sums[i] = accumulate(t, sums[i] ?? t.vec(0), value, line.taps[y * width + x - i * stride]);
      }
    });
    t.advance(column, columnBytes);
    if (readers.length === 0 || x !== readers[0] * stride + width - 1) continue;
    line.epilogue.write(0, sums[readers[0]], line.tail);
    line.epilogue.nextRow();
  }
  t.advance(line.column, t.intOp("int_mul", columnBytes, stretch.outputs * stride));
}
