/** How a product's output is cut into blocks that fit the registers. */

import { nodeMajorVersion } from "../../../../platform/compute/processor.ts";
import { ceilDiv } from "../../../../util/lists.ts";
import type { Isa } from "../../codegen/tile-ir.ts";
import type { Fields, Word } from "../../kernel.ts";
import type { InnerName } from "../../tiles/inner-loops.ts";
import { type ProductSpec, productTile } from "../../tiles/product.ts";

/** The rows of a block, by its width in vectors less one. A row needs an address register too. */
type BlockTable = Record<Isa["name"], readonly number[]>;

const MATRIX_BLOCKS: BlockTable = {
  avx512: [8, 8, 8, 6],
  avx2: [8, 6],
  // V8 spills a taller block before Node 24.
  wasm: nodeMajorVersion() >= 24 ? [6, 6] : [6, 4],
};

/** Without a fused instruction, each product needs a register of its own for a moment. */
const INTEGER_BLOCKS: BlockTable = {
  ...MATRIX_BLOCKS,
  avx2: [8, 5],
  wasm: [6, 4],
};

/** These load an operand for each product, so a larger block would gain nothing. */
const CHANNELWISE_BLOCKS: BlockTable = {
  avx512: [8, 6, 6, 6],
  avx2: [8, 4, 3],
  wasm: [6, 3],
};

const PRODUCT_BLOCKS: Partial<Record<InnerName, BlockTable>> = {
  gemm: MATRIX_BLOCKS,
  int_gemm: INTEGER_BLOCKS,
};

export interface Block {
  readonly rows: number;
  readonly vectors: number;
  /** The columns of a panel. */
  readonly width: number;
}

/** It depends on the columns alone, so that packed weights serve every batch size and length. */
export function blockFor(isa: Isa, columns: number, inner: InnerName = "gemm"): Block {
  const rowsByWidth = (PRODUCT_BLOCKS[inner] ?? CHANNELWISE_BLOCKS)[isa.name];
  const total = ceilDiv(columns, isa.lanes);
  const vectors = ceilDiv(total, ceilDiv(total, rowsByWidth.length));
  return { rows: rowsByWidth[vectors - 1], vectors, width: vectors * isa.lanes };
}

/** For weights that only ever meet one row: enough sums to hide the latency of each. */
export function blockForLoneRow(isa: Isa, columns: number): Block {
  const vectors = Math.min(ceilDiv(columns, isa.lanes), isa.name === "avx512" ? 4 : 6);
  return { rows: 1, vectors, width: vectors * isa.lanes };
}

export function describeBlock(isa: Isa, { rows, width }: Block): string {
  return `${isa.name}_${rows}x${width}`;
}

/** A rough rate for one thread, for sharing out work and weighing algorithms. */
export function productsPerNanosecond(isa: Isa): number {
  return 6 * isa.lanes;
}

export interface TilingOptions {
  /** Whether the output has room for whole vectors. */
  readonly padded?: boolean;
  /** If the weights come from memory and not from cache: the rows that use each panel. */
  readonly streamedBand?: number;
}

/** As `Tiling` in `asm/cpu/panels.ts`. Bands of rows must be whole blocks, but for the last. */
export function tilingFields(
  isa: Isa,
  block: Block,
  rows: number,
  columns: number,
  spec: Omit<ProductSpec, "rows" | "vectors" | "masked" | "prefetches">,
  { padded = false, streamedBand = 0 }: TilingOptions = {},
): Fields {
  const lastColumns = columns - (ceilDiv(columns, block.width) - 1) * block.width;

  const blocks = Math.floor(Math.min(rows, streamedBand) / block.rows);
  // Under a block of rows there is no arithmetic to overlap, and the hardware streams better alone.
  const lines = blocks > 0 && isa.name !== "wasm" ? ceilDiv(4 * block.width, 64 * blocks) : 0;

  /** For whole blocks of rows and for the rest. A tile that is never called is 0. */
  function tilesFor(width: number): Word[] {
    const vectors = ceilDiv(width, isa.lanes);
    const masked = !padded && width % isa.lanes !== 0;
    const tile = (height: number, prefetches: number): Word =>
      height > 0 && width > 0
        ? productTile({ ...spec, rows: height, vectors, masked, prefetches })
        : 0;
    return [tile(rows >= block.rows ? block.rows : 0, lines), tile(rows % block.rows, 0)];
  }

  return {
    tiles: [...tilesFor(columns > block.width ? block.width : 0), ...tilesFor(lastColumns)],
    blockRows: block.rows,
    width: block.width,
    columns,
    lanes: isa.lanes,
    operandCount: 1 + spec.epilogue.inputs.filter((input) => input !== undefined).length,
  };
}
