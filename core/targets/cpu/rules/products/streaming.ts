/** Products that wait on memory because their panels are only a cache line wide. */
import { product } from "../../../../util/lists.ts";
import type { Machine } from "../../machine.ts";
import type { Product } from "./launch.ts";

const CACHE_LINE = 64;
/** As many panels as have room in 16 registers. A fourth stream gains nothing. */
const STREAMS = 3;
/** The steps of a product that is too short to hide the fetch of its results. */
const SHALLOW = 256;

/** A core draws more from memory in several streams, so a lone row takes narrow panels together. */
export function withPanelsJoined(problem: Product): Product {
  const { block, weights, source, rows, columns, depth, inputPerPanel, unpacking } = problem;
  const narrow = 4 * block.width <= CACHE_LINE && columns > block.width;
  if (rows > 1 || !narrow || !depth || inputPerPanel || unpacking) return problem;
  const panelWords = product(source.window.kernel) * depth * block.width;
  if (weights.row !== block.width || weights.column !== panelWords) return problem;
  return {
    ...problem,
    block: { rows, vectors: STREAMS * block.vectors, width: STREAMS * block.width },
    panelVectors: block.vectors,
    weights: { ...weights, column: STREAMS * weights.column },
  };
}

/** The processor does not foresee a walk down the rows of a large result, a line from each. */
export function outrunsPrefetcher({ isa, cacheBytes }: Machine, problem: Product): boolean {
  const { rows, columns, depth, source } = problem;
  const shallow = depth !== undefined && depth * product(source.window.kernel) <= SHALLOW;
  return isa.name === "avx2" && shallow && 4 * rows * columns > cacheBytes;
}
