/** A model of the time that each form of a convolution takes. */
import type { Lens } from "../../../ir/shape.ts";
import { ceilDiv, product, range, roundUp } from "../../../util/lists.ts";
import type { Machine } from "../machine.ts";
import type { WinogradShape } from "../tiles/winograd.ts";
import { LONGEST_PATCH } from "../tiles/winograd-matrices.ts";
import { productsPerNanosecond } from "./tiling.ts";

/** What one thread can stream from memory. */
const BYTES_PER_NS = 16;
/** To transform one vector of one plane, going in or coming out. */
const TRANSFORM_NS = 1;
/** The model is rough, and the direct form is the more exact, so Winograd must win clearly. */
const MARGIN = 0.9;
/** The error grows with the product of a patch's sides: 6 by 6 loses about one decimal digit. */
const LONGEST_SQUARE_PATCH = 6;

export function patchSizes({ outputs, taps }: WinogradShape): number[] {
  return outputs.map((count, axis) => count + taps[axis] - 1);
}

function candidates(taps: Lens): WinogradShape[] {
  const longest = taps.includes(1) ? LONGEST_PATCH : LONGEST_SQUARE_PATCH;
  const [down, along] = taps.map((it) => (it === 1 ? [1] : range(2, longest - it + 2)));
  const all = down.flatMap((a) => along.map((b) => ({ outputs: [a, b], taps })));
  return all.filter(({ outputs }) => product(outputs) > 1);
}

/** Undefined where the direct form is expected to be as fast. */
export function chooseWinograd(
  { isa }: Machine,
  output: Lens,
  weights: Lens,
): WinogradShape | undefined {
  const [images, filters, ...size] = output;
  const [, channels, ...taps] = weights;
  const columns = roundUp(filters, isa.lanes);

  function productTime(rows: number, matrices: number): number {
    const computing = (rows * matrices * (channels + 4) * columns) / productsPerNanosecond(isa);
    return Math.max(computing, (4 * matrices * channels * columns) / BYTES_PER_NS);
  }

  function timeOf(shape: WinogradShape): number {
    const patches = images * product(size.map((len, axis) => ceilDiv(len, shape.outputs[axis])));
    const planes = product(patchSizes(shape));
    const vectors = ceilDiv(channels, isa.lanes) + columns / isa.lanes;
    return productTime(patches, planes) + patches * planes * vectors * TRANSFORM_NS;
  }

  let best: WinogradShape | undefined;
  let shortest =
    MARGIN * productTime(images * product(size), product(taps)) * (channels / (channels + 4));
  for (const shape of candidates(taps)) {
    if (timeOf(shape) < shortest) [best, shortest] = [shape, timeOf(shape)];
  }
  return best;
}
