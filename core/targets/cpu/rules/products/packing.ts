/** The right side of a product, packed into panels: once if it is constant, and else on every run. */

import { type DType, TYPES } from "../../../../ir/dtype.ts";
import { Shape } from "../../../../ir/shape.ts";
import { wordsPerBlock } from "../../../../ops/index.ts";
import { ceilDiv, product, range } from "../../../../util/lists.ts";
import type { Tensor } from "../../../lowering/tensor.ts";
import { precomputed } from "../../engine/precompute.ts";
import type { Fields, Launch } from "../../kernel.ts";
import type { CpuLowering } from "../../lowering.ts";
import type { Tile } from "../../tiles/tile.ts";
import { nibblesTile, widenTile } from "../../tiles/unpack.ts";
import { conform, mergedStride } from "../layouts.ts";
import { loopsFields } from "../work.ts";
import type { Block } from "./tiling.ts";

/** For weights that are stored more compactly than tiles read them. */
export interface Unpacking {
  readonly tile: Tile;
  /** The tile widens a unit at a time: so many steps of the depth, stored in so many bytes. */
  readonly steps: number;
  readonly bytes: number;
}

export interface Packed {
  /** [...outer, panels, taps, depth, width] */
  readonly tensor: Tensor;
  readonly unpacking?: Unpacking;
}

interface Packer {
  readonly function: string;
  readonly type: DType;
  /** What the source's taps and depth become. */
  readonly lens: readonly [taps: number, depth: number];
  readonly options: Fields;
}

/** `source` is [...outer, taps, depth, columns]. */
function pack(l: CpuLowering, source: Tensor, width: number, packer: Packer): Tensor {
  const outer = source.lens.slice(0, -3);
  const [taps, depth, columns] = source.lens.slice(-3);
  const panels = ceilDiv(columns, width);
  const shape = new Shape(packer.type, [...outer, panels, ...packer.lens, width]);

  function launch(output: Tensor): Launch {
    const [tap, row, column] = source.strides.slice(-3);
    const loops = loopsFields(outer, [
      { tensor: source, outer: source.strides.slice(0, -3), row, column },
    ]);
    const tapStride = tap * source.shape.typeSize;
    return {
      function: packer.function,
      parameters: { output, loops, taps, tapStride, depth, columns, width, ...packer.options },
      items: product(outer) * panels,
      scratchBytes: packer.function === "packNarrow" ? 4 * depth * width : 0,
    };
  }

  const how = `${packer.function} ${width} ${Object.values(packer.options)}`;
  if (source.literal) return precomputed(shape, `${how} ${source.literal.key}`, launch);
  const output = l.temporary(shape);
  l.emit({ name: "cpu::pack", inputs: [source], outputs: [output], kernel: launch(output) });
  return output;
}

export function packPanels(l: CpuLowering, source: Tensor, width: number): Tensor {
  const [taps, depth] = source.lens.slice(-3);
  return pack(l, source, width, {
    function: "pack",
    type: source.shape.type,
    lens: [taps, depth],
    options: {},
  });
}

/** Floats that were widened from 16 bits go back to those. */
export function packFloats(l: CpuLowering, source: Tensor, { width, vectors }: Block): Packed {
  const type = source.literal?.storage.exactIn;
  if (!type) return { tensor: packPanels(l, source, width) };
  const [taps, depth] = source.lens.slice(-3);
  const options = { bfloat: type === "bf16_type" };
  const tensor = pack(l, source, width, {
    function: "packNarrow",
    type,
    lens: [taps, depth],
    options,
  });
  return {
    tensor,
    unpacking: { tile: widenTile(type, vectors), steps: 1, bytes: width * TYPES[type].bytes },
  };
}

/** Signed bytes, `perWord` to a word. Each `joined` taps are one, whose depth is padded with zeros. */
export function packIntegers(
  l: CpuLowering,
  source: Tensor,
  width: number,
  perWord: number,
  joined = 1,
): Packed {
  const [taps, depth] = source.lens.slice(-3);
  const lens = [taps / joined, ceilDiv(joined * depth, perWord)] as const;
  const packer = {
    function: "packIntegers",
    type: "int32_type",
    lens,
    options: { perWord, joined },
  } as const;
  return { tensor: pack(l, source, width, packer) };
}

/** The words of `block_dot`, which are already in the order of the depth. */
export function packBlocks(
  l: CpuLowering,
  source: Tensor,
  { width, vectors }: Block,
  blockSize: number,
): Packed {
  const unpacking = {
    tile: nibblesTile(blockSize, vectors),
    steps: blockSize,
    bytes: 4 * width * wordsPerBlock(blockSize),
  };
  return { tensor: packPanels(l, source, width), unpacking };
}

/** A convolution's weights as [groups, taps, channels, filters of a group]. */
export function filterBanks(l: CpuLowering, given: Tensor, groups: number): Tensor {
  const spatial = range(2, given.shape.ndim);
  const w = conform(
    l,
    given,
    range(given.shape.ndim),
    (it) => mergedStride(it, spatial) !== undefined,
  );
  const [filters, channels] = [w.lens[0] / groups, w.lens[1]];
  const lens = [groups, product(w.lens.slice(2)), channels, filters];
  const tapStride = mergedStride(w.shape, spatial) as number;
  return w.view(
    new Shape(w.shape.type, lens, [filters * w.strides[0], tapStride, w.strides[1], w.strides[0]]),
  );
}
