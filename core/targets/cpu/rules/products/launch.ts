/** Launches of the `product` kernel: its cache blocking, and how threads share it. */

import type { Lens } from "../../../../ir/shape.ts";
import { ceilDiv, clamp, product, roundUp } from "../../../../util/lists.ts";
import type { Details } from "../../../describe.ts";
import { chooseVariant } from "../../../tuner.ts";
import type { Launch } from "../../kernel.ts";
import type { CpuLowering } from "../../lowering.ts";
import type { Machine } from "../../machine.ts";
import type { EpilogueSpec } from "../../tiles/epilogue.ts";
import type { InnerName } from "../../tiles/inner-loops.ts";
import { itemsFor, type LoopOperand, loopsFields, partSize } from "../work.ts";
import type { Unpacking } from "./packing.ts";
import { outrunsPrefetcher, withPanelsJoined } from "./streaming.ts";
import { type Block, describeBlock, productsPerNanosecond, tilingFields } from "./tiling.ts";
import { type TapSource, windowFields } from "./window.ts";

export interface Product {
  readonly inner: InnerName;
  readonly block: Block;
  /** Set where a block spans several panels. */
  readonly panelVectors?: number;
  readonly source: TapSource;
  readonly rows: number;
  readonly columns: number;
  /** The input words of one tap. Undefined where each column reads only its own channel. */
  readonly depth: number | undefined;
  /** The bytes by which the input moves on for each panel, if panels read their own channels. */
  readonly inputPerPanel?: number;
  readonly outer: Lens;
  readonly input: LoopOperand;
  /** Its `row` is the step along the depth, and its `column` the step from panel to panel. */
  readonly weights: LoopOperand;
  /** The output, and then what the epilogue reads. */
  readonly results: readonly LoopOperand[];
  readonly epilogue: EpilogueSpec;
  readonly unpacking?: Unpacking;
  /** Set where the caller has already asked the tuner, among further variants of its own. */
  readonly choice?: Choice;
}

export interface Choice {
  readonly problem: () => string;
  readonly budget: Budget;
}

interface Blocking {
  readonly rowsPerItem: number;
  readonly panelsPerItem: number;
  readonly byPanels: boolean;
  readonly tapsPerBlock: number;
  readonly depthPerBlock: number;
}

/** The shares of the second-level cache for a block of weights, and for a band of the input. */
export interface Budget {
  readonly name: string;
  readonly weights: number;
  readonly band: number;
  /** Reverses the usual choice between sharing out rows and sharing out panels. */
  readonly flipped?: boolean;
}

export const BUDGETS: Record<string, Budget> = Object.fromEntries(
  [
    { name: "balanced", weights: 1 / 4, band: 1 / 4 },
    { name: "shallow", weights: 1 / 16, band: 1 / 4 },
    { name: "narrow", weights: 1 / 4, band: 1 / 16 },
    { name: "flipped", weights: 1 / 4, band: 1 / 4, flipped: true },
  ].map((budget) => [budget.name, budget]),
);

/** With more rows in a band, its table and its partial sums would crowd the cache. */
const MOST_ROWS = 512;
/** An image this small comes from a product that was shared out by panels, and so by channels. */
const FEW_ROWS = 64;
const MOST_TABLE_ENTRIES = 1 << 14;
/** Half of the smallest first-level cache. */
const WIDENED_BYTES = 16 << 10;

export function tableLayout(taps: number, rows: number): { stride: number; bytes: number } {
  // A line is filled four entries at a time, from any entry.
  const stride = roundUp(4 * (rows + 3), 16);
  return { stride, bytes: roundUp(taps * stride, 64) };
}

function blockingFor(machine: Machine, problem: Product, budget: Budget): Blocking {
  const { block, rows, columns, depth = 1, source, unpacking } = problem;
  const { cacheBytes, threads, isa } = machine;
  const channelwise = problem.depth === undefined;
  const taps = product(source.window.kernel);
  const [positions, panels] = [product(problem.outer), ceilDiv(columns, block.width)];
  const panelBytes = 4 * taps * depth * block.width;
  const wordsPerPixel = problem.inputPerPanel ? depth * panels : depth;
  const rowBytes = 4 * (channelwise ? columns : wordsPerPixel * product(source.window.stride));

  // Weights that are used once gain nothing from blocks, unless they are widened on the way.
  const reused = rows > block.rows;
  const bytesIfUsedOnce = unpacking ? WIDENED_BYTES : Infinity;
  const blockBytes = reused ? budget.weights * cacheBytes : bytesIfUsedOnce;
  const blocks = channelwise ? 1 : Math.round(panelBytes / blockBytes);
  const tapsPerBlock = partSize(taps, blocks);
  const unit = unpacking && unpacking.steps > 1 ? unpacking.steps : 16;
  const depthPerBlock = tapsPerBlock > 1 ? depth : partSize(depth, ceilDiv(blocks, taps), unit);

  // Each thread should stream a part of the larger operand, and all of the smaller.
  const activationBytes = rows * (rowBytes + 4 * columns);
  const heavy = channelwise
    ? rows <= FEW_ROWS
    : panels * panelBytes > Math.min(activationBytes, cacheBytes);
  const byPanels = heavy !== Boolean(budget.flipped);
  const bandRows = heavy ? MOST_ROWS : (budget.band * cacheBytes) / (rowBytes + 4 * columns);
  const mostRows = clamp(Math.min(bandRows, MOST_TABLE_ENTRIES / taps), 4 * block.rows, MOST_ROWS);

  const products = positions * rows * panels * taps * (depth + (channelwise ? 2 : 8)) * block.width;
  const wanted = ceilDiv(itemsFor(machine, products / productsPerNanosecond(isa)), positions);
  const mostBands = ceilDiv(rows, block.rows);
  let bands = Math.max(ceilDiv(rows, mostRows), byPanels ? 1 : Math.min(wanted, mostBands));
  const ranges = byPanels && wanted > 1 ? Math.min(panels, 8 * wanted) : ceilDiv(wanted, bands);
  const panelsPerItem = partSize(panels, ranges);
  const items = (): number => positions * bands * ceilDiv(panels, panelsPerItem);
  const uneven = (): boolean => items() % threads !== 0 && items() < 8 * threads;
  while (wanted > 1 && uneven() && bands < mostBands / 2) bands++;
  const rowsPerItem = partSize(rows, bands, block.rows);
  return { rowsPerItem, panelsPerItem, byPanels, tapsPerBlock, depthPerBlock };
}

export function productLaunch(
  l: CpuLowering,
  given: Product,
): { kernel: Launch; details: () => Details } {
  const problem = withPanelsJoined(given);
  const { inner, block, source, rows, columns, depth = 1 } = problem;
  const { outer, input, weights, epilogue, unpacking, panelVectors } = problem;
  const { machine, options } = l;
  const { isa, cacheBytes } = machine;
  const [taps, positions] = [product(source.window.kernel), product(outer)];
  const name =
    problem.choice?.problem ??
    ((): string => [inner, positions, rows, taps, depth, columns].join("_"));
  const budget = problem.choice?.budget ?? chooseVariant(options.tuner, name, BUDGETS);
  const blocking = blockingFor(machine, problem, budget);
  const { rowsPerItem, panelsPerItem, tapsPerBlock, depthPerBlock } = blocking;
  const blocked = tapsPerBlock < taps || depthPerBlock < depth;
  const table = tableLayout(taps, rowsPerItem);
  const panels = ceilDiv(columns, block.width);
  const terms = problem.depth === undefined ? 1 : (4 * depth) / input.tensor.shape.typeSize;
  const unpackedAt = table.bytes + (blocked ? 4 * rowsPerItem * block.width : 0);
  const unpackedBytes = unpacking ? 4 * tapsPerBlock * depthPerBlock * block.width : 0;
  // Tiles read words, however the weights are stored.
  const weightRow = (4 * weights.row) / weights.tensor.shape.typeSize;
  const large = blocking.byPanels || weights.tensor.shape.bytes > cacheBytes / 2;
  const streams = large && problem.depth !== undefined && !unpacking && !panelVectors;
  const fetchesResults = outrunsPrefetcher(machine, problem);
  const kernel = {
    function: "product",
    parameters: {
      tiling: tilingFields(
        isa,
        block,
        rows,
        columns,
        { inner, blocked, planes: false, fetchesResults, panelVectors, epilogue },
        { streamedBand: streams ? rowsPerItem : 0 },
      ),
      loops: loopsFields(outer, [input, { ...weights, row: weightRow }, ...problem.results]),
      window: windowFields(source),
      rows,
      depth,
      inputPerPanel: problem.inputPerPanel ?? 0,
      weightsPerPanel: weights.column * weights.tensor.shape.typeSize,
      ...blocking,
      tableStride: table.stride,

      unpack: unpacking?.tile ?? 0,
      unitSteps: unpacking?.steps ?? 0,
      unitBytes: unpacking?.bytes ?? 0,
      unpackedAt,
    },
    items: positions * ceilDiv(rows, rowsPerItem) * ceilDiv(panels, panelsPerItem),
    scratchBytes: unpackedAt + unpackedBytes,
    flops: 2 * positions * rows * taps * terms * columns,
  };
  return {
    kernel,
    details: () => ({ tile: describeBlock(isa, block), blocking: budget.name, problem: name() }),
  };
}
