/** The transforms around Winograd's products. Lanes hold channels; each row is one patch. */
import { range } from "../../../util/lists.ts";
import type { Int, Vec } from "../codegen/tile-ir.ts";
import { at, type TileBuilder } from "./builder.ts";
import { type EpilogueSpec, EpilogueWriter, epilogueKey } from "./epilogue.ts";
import type { VectorTile } from "./tile.ts";
import { type Matrix, winogradTransforms } from "./winograd-matrices.ts";

/** Each list is for the height, then the width. */
export interface WinogradShape {
  readonly outputs: readonly number[];
  readonly taps: readonly number[];
}

function transformsOf({ outputs, taps }: WinogradShape, which: "input" | "output"): Matrix[] {
  return outputs.map((count, axis) => winogradTransforms(count, taps[axis])[which]);
}

function combine(t: TileBuilder, factors: readonly number[], values: readonly Vec[]): Vec {
  const terms = factors
    .map((factor, i) => ({ factor, value: values[i] }))
    .filter(({ factor }) => factor !== 0)
    .sort((a, b) => Number(b.factor === 1) - Number(a.factor === 1));
  const [first, ...rest] = terms;
  const start = first.factor === 1 ? first.value : t.binary("mul", first.value, first.factor);
  return rest.reduce((total, { factor, value }) => {
    if (Math.abs(factor) !== 1) return t.fma(value, factor, total);
    return t.binary(factor > 0 ? "add" : "sub", total, value);
  }, start);
}

/** The rows of a ±point pair differ only in the sign of their odd terms, so they share the sums. */
function multiply(t: TileBuilder, matrix: Matrix, values: readonly Vec[]): Vec[] {
  const results: Vec[] = [];
  while (results.length < matrix.length) {
    const [row, next] = matrix.slice(results.length);
    const [even, odd] = [1, -1].map((sign) => row.map((it, i) => (it + sign * next?.[i]) / 2));
    const mirrored = next && row.every((it, i) => Math.abs(it) === Math.abs(next[i]));
    if (mirrored && [even, odd].every((part) => part.some((it) => it !== 0))) {
      const [a, b] = [even, odd].map((part) => combine(t, part, values));
      results.push(t.binary("add", a, b), t.binary("sub", a, b));
    } else {
      results.push(combine(t, row, values));
    }
  }
  return results;
}

/** Applies one matrix down the columns of a patch, and the other along its rows. */
function transformPatch(
  t: TileBuilder,
  [down, along]: readonly Matrix[],
  read: (position: number) => Vec,
  write: (position: number, value: Vec) => void,
): void {
  const [height, width] = [down[0].length, along[0].length];
  const rows = range(height).map((y) =>
    multiply(
      t,
      along,
      range(width).map((x) => read(y * width + x)),
    ),
  );
  // Backwards, so that the first position is written last: see `outputTransformTile`.
  for (const x of range(along.length).reverse()) {
    const column = multiply(
      t,
      down,
      rows.map((row) => row[x]),
    );
    for (const y of range(down.length).reverse()) write(y * along.length + x, column[y]);
  }
}

/** The addresses of evenly spaced places. */
function spaced(t: TileBuilder, start: Int, stride: Int): (position: number) => Int {
  return (position) =>
    position === 0 ? start : t.plus(t.intOp("int_mul", stride, position), start);
}

/** Reads patches through the table, and writes each position to its plane at `partial`. */
export function inputTransformTile(shape: WinogradShape, masked: boolean): VectorTile {
  function generate(t: TileBuilder): void {
    const tail = masked ? t.tail("tail") : undefined;
    const [table, planes] = [t.pointer("table"), t.pointer("partial")];
    const entryOf = spaced(t, table, t.argument("tableStride"));
    const planeOf = spaced(t, planes, t.argument("inputPlaneStride"));
    t.repeat(t.argument("rows"), () => {
      const channel = t.int(0);
      t.forEachVector(tail, (part) => {
        transformPatch(
          t,
          transformsOf(shape, "input"),
          (position) => t.load(at(t.loadPointer(at(entryOf(position))), 0, channel), "word", part),
          (position, value) => t.store(at(planeOf(position), 0, channel), value),
        );
        t.advance(channel, 4 * t.isa.lanes);
      });
      t.advance(table, 4);
      t.advance(planes, channel);
    });
  }
  return { key: `winograd input ${shape.outputs} ${shape.taps} ${masked}`, generate };
}

/**
 * Reads the planes at `partial`, and finishes each output at the row that the table gives for it.
 * For an output past the image's edge the table gives the patch's first row, which is then put right.
 */
export function outputTransformTile(
  shape: WinogradShape,
  masked: boolean,
  spec: EpilogueSpec,
): VectorTile {
  function generate(t: TileBuilder): void {
    const tail = masked ? t.tail("tail") : undefined;
    const [table, patch] = [t.pointer("table"), t.pointer("partial")];
    const origin = EpilogueWriter.open(t, spec);
    t.repeat(t.argument("rows"), () => {
      const planes = t.plus(patch, 0);
      const planeOf = spaced(t, planes, t.argument("outputPlaneStride"));
      const epilogue = origin.fork();
      t.forEachVector(tail, (part) => {
        transformPatch(
          t,
          transformsOf(shape, "output"),
          (position) => t.load(at(planeOf(position))),
          (position, value) =>
            epilogue.atRow(t.loadInt(at(table, 4 * position))).write(0, value, part),
        );
        t.advance(planes, 4 * t.isa.lanes);
        epilogue.nextVector();
      });
      t.advance(table, 4 * shape.outputs[0] * shape.outputs[1]);
      t.advance(patch, t.argument("weightStride"));
    });
  }
  const key = `winograd output ${shape.outputs} ${shape.taps} ${masked} ${epilogueKey(spec)}`;
  return { key, generate };
}
