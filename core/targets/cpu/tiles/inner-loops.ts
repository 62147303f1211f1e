/** What a product tile does for one tap of its window. */
import { FORMAT_BYTES, type Format, type Int, type Isa, type Vec } from "../codegen/tile-ir.ts";
import { at, type Tail, type TileBuilder } from "./builder.ts";
import { extremum } from "./vectorize.ts";

export interface Tap {
  readonly t: TileBuilder;
  /** By row, then by vector. */
  readonly sums: readonly (readonly Vec[])[];
  /** For each row, where its input starts, less `offset`. */
  readonly inputs: readonly Int[];
  readonly offset: Int;
  /** To be advanced past what the tap uses. */
  readonly weights: Int;
  /** The row at `weights`. */
  readonly loadWeights: () => Vec[];
  readonly weightStride: Int;
  readonly ahead: Int;
  readonly prefetches: number;
  readonly tail: Tail | undefined;
}

export interface Inner {
  readonly identity: number;
  tap(tap: Tap): void;
}

/** Gives the new sum. */
type Accumulate = (t: TileBuilder, sum: Vec, value: Vec, weight: Vec) => Vec;

/** V8 moves every load of a loop body to its top, so unrolling would only make it spill. */
function unrollFor({ name }: Isa, vectors: number): number {
  if (name === "wasm") return 1;
  return name === "avx2" || vectors === 1 ? 4 : 2;
}

export const floatProduct: Accumulate = (t, sum, value, weight) => t.fma(value, weight, sum);

/** Of unsigned by signed bytes, or else of 16-bit halves. Neither can saturate. */
export const integerProducts: Accumulate = (t, sum, value, weight) =>
  t.isa.byteDot
    ? t.ternary("dot_bytes", value, weight, sum)
    : t.binary("iadd", sum, t.binary("dot_pairs", value, weight));

/** Each of `length` input words, broadcast, times a row of weights. */
function outerProducts(accumulate: Accumulate): Inner {
  return {
    identity: 0,
    tap(tap) {
      const { t, sums, inputs, offset, weights, ahead, prefetches } = tap;
      const position = t.plus(offset, 0);
      const prefetchStep = prefetches > 0 ? t.argument("prefetchStep") : 0;
      t.repeatUnrolled(t.argument("length"), unrollFor(t.isa, sums[0].length), (turns) => {
        for (let turn = 0; turn < turns; turn++) {
          const row = tap.loadWeights();
          t.advance(weights, tap.weightStride);
          inputs.forEach((input, i) => {
            const value = t.broadcast(at(input, 4 * turn, position));
            for (const [j, sum] of sums[i].entries()) {
              t.assign(sum, accumulate(t, sum, value, row[j]));
            }
          });
          for (let line = 0; line < prefetches; line++) t.prefetch(at(ahead, 64 * line), true);
          t.advance(ahead, prefetchStep);
        }
        t.advance(position, 4 * turns);
      });
    },
  };
}

/** Each channel by itself: lanes hold neighbouring channels of the input. */
function channelwise(format: Format, accumulate: Accumulate, identity = 0, weighted = true): Inner {
  return {
    identity,
    tap(tap) {
      const { t, sums, inputs, offset, weights, tail } = tap;
      const row = weighted ? tap.loadWeights() : sums[0];
      t.advance(weights, tap.weightStride);
      inputs.forEach((input, i) => {
        sums[i].forEach((sum, j) => {
          const from = at(input, FORMAT_BYTES[format] * j * t.isa.lanes, offset);
          const value = t.load(from, format, j === row.length - 1 ? tail : undefined);
          t.assign(sum, accumulate(t, sum, value, row[j]));
        });
      });
    },
  };
}

function pooling(format: Format, identity: number, accumulate: Accumulate): Inner {
  return channelwise(format, accumulate, identity, false);
}

export const INNER_LOOPS = {
  gemm: outerProducts(floatProduct),
  int_gemm: outerProducts(integerProducts),
  depthwise: channelwise("word", floatProduct),
  // A byte alone in its lane meets only the low part of a sign-extended weight.
  int_depthwise: channelwise("u8", integerProducts),
  sum: pooling("word", 0, (t, sum, value) => t.binary("add", sum, value)),
  max: pooling("word", -Infinity, (t, peak, value) => extremum(t, "max", value, peak)),
  byte_max: pooling("u8", 0, (t, peak, value) => t.binary("imax", peak, value)),
} satisfies Record<string, Inner>;

export type InnerName = keyof typeof INNER_LOOPS;
