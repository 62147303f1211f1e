/** What a product tile does for one tap of its window. */
import type { Format, Int, Vec } from "../codegen/tile-ir.ts";
import { FORMAT_BYTES } from "../codegen/tile-ir.ts";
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
  readonly ahead: Int;
  readonly tail: Tail | undefined;
}

export interface Inner {
  readonly identity: number;
  tap(tap: Tap): void;
}

const UNROLL = { wasm: 4, avx2: 4, avx512: 2 };

/** Each of `length` input words, broadcast, times a row of weights. */
function outerProducts(
  loadWeights: (t: TileBuilder, weights: Int, vector: number) => Vec,
  multiplyAdd: "fma",
): Inner {
  return {
    identity: 0,
    tap({ t, sums, inputs, offset, weights, ahead }) {
      const position = t.plus(offset, 0);
      const [stride, prefetchStep] = [t.argument("weightStride"), t.argument("prefetchStep")];
      t.repeatUnrolled(t.argument("length"), UNROLL[t.isa.name], (turns) => {
        for (let turn = 0; turn < turns; turn++) {
          const row = sums[0].map((_, vector) => loadWeights(t, weights, vector));
          t.advance(weights, stride);
          inputs.forEach((input, i) => {
            const value = t.broadcast(at(input, 4 * turn, position));
            for (const [j, sum] of sums[i].entries())
              t.update(sum, multiplyAdd, value, row[j], sum);
          });
          if (t.isa.name === "wasm") continue;
          t.prefetch(at(ahead), true);
          t.advance(ahead, prefetchStep);
        }
        t.advance(position, 4 * turns);
      });
    },
  };
}

function weightsAs(format: Format): (t: TileBuilder, weights: Int, vector: number) => Vec {
  return (t, weights, vector) =>
    t.load(at(weights, vector * t.isa.lanes * FORMAT_BYTES[format]), format);
}

/** Each channel by itself: lanes hold neighbouring channels of the input. */
function channelwise(
  identity: number,
  weighted: boolean,
  combine: (t: TileBuilder, sum: Vec, value: Vec, weight: Vec) => Vec,
): Inner {
  return {
    identity,
    tap({ t, sums, inputs, offset, weights, tail }) {
      const row = sums[0].map((sum, j) => (weighted ? weightsAs("word")(t, weights, j) : sum));
      t.advance(weights, t.argument("weightStride"));
      inputs.forEach((input, i) => {
        sums[i].forEach((sum, j) => {
          const from = at(input, 4 * j * t.isa.lanes, offset);
          const value = t.load(from, "word", j === row.length - 1 ? tail : undefined);
          t.assign(sum, combine(t, sum, value, row[j]));
        });
      });
    },
  };
}

export const INNER_LOOPS = {
  gemm: outerProducts(weightsAs("word"), "fma"),
  depthwise: channelwise(0, true, (t, sum, value, weight) => t.fma(value, weight, sum)),
  sum: channelwise(0, false, (t, sum, value) => t.binary("add", sum, value)),
  max: channelwise(-Infinity, false, (t, peak, value) => extremum(t, "max", value, peak)),
} satisfies Record<string, Inner>;

export type InnerName = keyof typeof INNER_LOOPS;
