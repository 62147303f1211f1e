/** A model of the time that each form of a convolution takes. */
import type { Lens } from "../../../../ir/shape.ts";
import { ceilDiv, product, range, roundUp } from "../../../../util/lists.ts";
import type { Machine } from "../../machine.ts";
import type { WinogradShape } from "../../tiles/winograd.ts";
import { LONGEST_PATCH } from "../../tiles/winograd-matrices.ts";
import { productsPerNanosecond } from "./tiling.ts";

/** What one thread can stream from memory. */
const BYTES_PER_NS = 16;
/** To transform one vector of one plane, going in or coming out. */
const TRANSFORM_NS = 1;
/** The model is rough, and the direct form is the more exact, so Winograd must win clearly. */
const MARGIN = 0.9;
/** What tuning tries: the best few of those expected to take under this share of the direct time. */
const [MOST_CANDIDATES, PLAUSIBLE] = [3, 1.3];
/** The error grows with the product of a patch's sides: 6 by 6 loses about one decimal digit. */
const LONGEST_SQUARE_PATCH = 6;

export function patchSizes({ outputs, taps }: WinogradShape): number[] {
  return outputs.map((count, axis) => count + taps[axis] - 1);
}

export function patchCount([images, _, ...size]: Lens, { outputs }: WinogradShape): number {
  return images * product(size.map((len, axis) => ceilDiv(len, outputs[axis])));
}

function candidates(taps: Lens): WinogradShape[] {
  const longest = taps.includes(1) ? LONGEST_PATCH : LONGEST_SQUARE_PATCH;
  const [down, along] = taps.map((it) => (it === 1 ? [1] : range(2, longest - it + 2)));
  const all = down.flatMap((a) => along.map((b) => ({ outputs: [a, b], taps })));
  return all.filter(({ outputs }) => product(outputs) > 1);
}

export interface Ranking {
  /** The most promising first. */
  readonly shapes: readonly WinogradShape[];
  /** Whether the first is expected to beat the direct form. */
  readonly wins: boolean;
}

export function rankWinograd({ isa }: Machine, output: Lens, weights: Lens): Ranking {
  const [images, filters, ...size] = output;
  const [, channels, ...taps] = weights;
  const columns = roundUp(filters, isa.lanes);

  function productTime(rows: number, matrices: number): number {
    const computing = (rows * matrices * (channels + 4) * columns) / productsPerNanosecond(isa);
    return Math.max(computing, (4 * matrices * channels * columns) / BYTES_PER_NS);
  }

  function timeOf(shape: WinogradShape): number {
    const patches = patchCount(output, shape);
    const planes = product(patchSizes(shape));
    const vectors = ceilDiv(channels, isa.lanes) + columns / isa.lanes;
    return productTime(patches, planes) + patches * planes * vectors * TRANSFORM_NS;
  }

  const direct = productTime(images * product(size), product(taps)) * (channels / (channels + 4));
  const plausible = candidates(taps).filter((shape) => timeOf(shape) < PLAUSIBLE * direct);
  const shapes = plausible.sort((a, b) => timeOf(a) - timeOf(b)).slice(0, MOST_CANDIDATES);
  return { shapes, wins: shapes.length > 0 && timeOf(shapes[0]) < MARGIN * direct };
}
