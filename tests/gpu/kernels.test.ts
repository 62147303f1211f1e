/** Each kernel, in each of its variants, against `ref`. Sizes are odd, so that tiles have tails. */
import { test } from "uvu";
import * as assert from "uvu/assert";
import { Argument, Literal, Shape } from "../../core/index.ts";
import * as ops from "../../core/ops/index.ts";
import { f32, graph, i32, i64, randomArgument, randomInputs } from "../support/graphs.ts";
import { expectOnGpu, expectRejection, runOnGpu } from "./support.ts";

const weights = (b, shape, seed = 9) => b.literal(Literal.of(randomArgument(shape, seed)));
const typed = (type, ...lens) => new Shape(`${type}_type`, lens);

/** Values over the whole range of a byte. */
function bytes(shape) {
  return Argument.generate(shape, (i) => (i * 73 + 41) % 256);
}

const products = graph({ x: f32(2, 37, 20), y: f32(2, 70, 20), image: f32(2, 6, 9, 7) }, (b, p) => {
  const attrs = { padding: [1, 0, 2, 1], stride: [2, 1], dilation: [1, 2], group: 2 };
  const convolved = b.apply(ops.convolution(attrs), p.image, weights(b, f32(16, 3, 3, 2)));
  return [
    b.apply(ops.relu(), b.add(b.matmul(p.x, weights(b, f32(20, 12))), weights(b, f32(12)))),
    b.matmul(p.x, b.transpose(p.y, [0, 2, 1])),
    b.mul(convolved, weights(b, f32(16, 1, 1))),
  ];
});

const TILINGS = ["blocked_1x16", "blocked_4x4", "blocked_4x8", "blocked_8x8", "split_16x16"];
for (const variant of [...TILINGS, "split_64x4", "tiled_32x32", "tiled_64x64", "tiled_128x64"]) {
  test(`products with epilogues, as ${variant}`, async () => {
    const software = variant === "blocked_8x8";
    assert.match(await expectOnGpu(products, { variant, software }), `tile=${variant}`);
  });
}

for (const settings of [
  { packedDot: false },
  { packedDot: true },
  { packedDot: true, variant: "tiled_32x32" },
]) {
  test(`8-bit products are exact, with ${JSON.stringify(settings)}`, () => {
    const shapes = {
      s: typed("int8", 3, 24),
      u: typed("uint8", 3, 24),
      image: typed("uint8", 1, 8, 4, 5),
    };
    const module = graph(shapes, (b, { s, u, image }) => {
      const constant = (shape) => b.literal(Literal.of(bytes(shape)));
      const matrices = ["int8", "uint8"].map((type) => constant(typed(type, 24, 3)));
      const padded = (group) => ops.quantConvolution({ padding: [1, 1, 1, 1], group });
      return [
        ...[s, u].flatMap((a) => matrices.map((w) => b.apply(ops.quantDot(), a, w))),
        b.apply(padded(1), image, constant(typed("int8", 3, 8, 3, 3))),
        b.apply(padded(8), image, constant(typed("int8", 8, 1, 3, 3))),
      ];
    });
    const inputs = Object.fromEntries(
      Object.entries(shapes).map(([name, it]) => [name, bytes(it)]),
    );
    return expectOnGpu(module, { inputs, ...settings });
  });
}

test("convolutions of one to three axes, depthwise and 1x1, write into a concat", async () => {
  const module = graph(
    { x: f32(1, 8, 6, 5), line: f32(2, 3, 11), cube: f32(1, 2, 4, 3, 5) },
    (b, p) => {
      const mixed = b.apply(ops.convolution(), p.x, weights(b, f32(8, 8, 1, 1)));
      const depthwise = ops.convolution({ group: 8, padding: [1, 1, 1, 1] });
      const filtered = b.apply(ops.relu(), b.apply(depthwise, mixed, weights(b, f32(8, 1, 3, 3))));
      const long = ops.convolution({ group: 3, padding: [2, 0], stride: [2], dilation: [2] });
      const solid = ops.convolution({
        padding: [1, 0, 1, 1, 0, 1],
        stride: [1, 1, 2],
        dilation: [1, 1, 1],
      });
      return [
        b.concat([mixed, filtered], 1),
        b.apply(long, p.line, weights(b, f32(3, 1, 3))),
        b.apply(solid, p.cube, weights(b, f32(3, 2, 2, 2, 3))),
      ];
    },
  );
  assert.match(await expectOnGpu(module), "gpu::depthwise_convolution");
});

test("pooling, with padding and ceil_mode", () => {
  const window = { lengths: [3, 2], stride: [2, 2], padding: [1, 0, 1, 0], ceil_mode: true };
  const modes = [{ mode: "max" }, { mode: "lpnorm" }, {}, { count_include_pad: true }];
  return expectOnGpu(
    graph({ x: f32(2, 4, 6, 7), small: typed("int8", 1, 3, 6, 7) }, (b, { x, small }) => [
      ...modes.map((mode) => b.apply(ops.pooling({ ...window, ...mode }), x)),
      b.apply(ops.pooling({ ...window, mode: "max" }), small),
    ]),
  );
});

for (const variant of ["thread", "workgroup", "subgroups"]) {
  test(`softmax, norms and reductions, by ${variant}`, async () => {
    const module = graph({ x: f32(3, 2, 301), n: i64(3, 2, 301) }, (b, { x, n }) => {
      const mean = (it) => b.apply(ops.reduceMean({ axes: [2] }), it);
      const centred = b.sub(x, mean(x));
      return [
        b.apply(ops.softmax({ axis: 2 }), x),
        b.div(centred, b.apply(ops.sqrt(), b.add(mean(b.mul(centred, centred)), 1e-5))),
        b.apply(ops.reduceMin({ axes: [0, 2] }), x),
        b.apply(ops.reduceSum({ axes: [0, 1, 2] }), b.mul(n, 2n ** 40n + 1n)),
      ];
    });
    assert.match(await expectOnGpu(module, { variant }), `team=${variant}`);
  });
}

test("long sums keep their precision", () => {
  const shape = f32(1 << 20);
  const module = graph({ x: shape }, (b, { x }) => [
    b.apply(ops.reduceSum({ axes: [0] }), x),
    b.apply(ops.prefixScanSum(), b.slice(x, 0, 0, 50_000)),
  ]);
  return expectOnGpu(module, { inputs: { x: Argument.generate(shape, () => 0.1) } });
});

test("attention, with a mask", async () => {
  const shapes = { q: f32(2, 5, 8), k: f32(2, 7, 8), v: f32(2, 7, 6), mask: f32(5, 7) };
  const module = graph(shapes, (b, { q, k, v, mask }) => {
    const scores = b.add(b.mul(b.matmul(q, b.transpose(k, [0, 2, 1])), 0.35), mask);
    return b.matmul(b.apply(ops.softmax({ axis: 2 }), scores), v);
  });
  assert.match(await expectOnGpu(module), "gpu::attention_scores");
});

test("pad, reverse and resize", () =>
  expectOnGpu(
    graph({ x: f32(1, 2, 3, 4), wide: typed("double", 2, 3) }, (b, { x, wide }) => [
      ...["constant", "reflect", "edge", "wrap"].map((mode) =>
        b.apply(ops.pad({ mode, value: -2, pads: [0, 1, 5, -1, 0, 0, 2, 6] }), x),
      ),
      b.apply(ops.pad({ value: 0.1, pads: [1, 0, 0, 2] }), wide),
      b.apply(ops.reverse({ axes: [1, 3] }), x),
      b.apply(ops.resize({ mode: "linear", scales: [1, 1, 2, 1.5] }), x),
    ]),
  ));

const INDEXED = {
  gather: (b, { x, at }) => b.apply(ops.gather({ axis: 1 }), x, at),
  gather_elements: (b, { x, at }) => b.apply(ops.gatherElements({ axis: 0 }), x, at),
  gathernd: (b, { x, at }) => b.apply(ops.gathernd(), x, at),
  scatter_none: (b, { x, at, y }) => b.apply(ops.scatterNone({ axis: 0 }), x, at, y),
  scatter_add: (b, { x, at, y }) => b.apply(ops.scatterAdd({ axis: 1 }), x, at, y),
  scatternd_none: (b, { x, at, z }) => b.apply(ops.scatterndNone(), x, at, z),
  scatternd_max: (b, { x, at, z }) => b.apply(ops.scatterndMax(), x, at, z),
};

for (const [name, build] of Object.entries(INDEXED)) {
  test(`${name} takes negative and repeated indices, and refuses those out of range`, async () => {
    const module = graph({ x: f32(7, 7), at: i64(3, 2), y: f32(3, 2), z: f32(3) }, build);
    const given = (last) => ({
      ...randomInputs(module),
      at: Argument.from(i64(3, 2), [6, 6, -7, 2, -1, last]),
    });
    await expectOnGpu(module, { inputs: given(6) });
    for (const index of [7, -8, 2 ** 32]) {
      const message = new RegExp(`${name}: index ${index} is out of range for an axis of length 7`);
      await expectRejection(runOnGpu(module, given(index)), message);
    }
  });
}

test("argmax, topk and running totals, with ties and NaN", () => {
  const module = graph({ x: f32(2, 6), n: i32(3, 9) }, (b, given) =>
    Object.values(given).flatMap((x) => [
      b.apply(ops.argmax({ axis: 1 }), x),
      b.apply(ops.argmin({ axis: 1, select_last_index: true }), x),
      ...b.elements(b.apply(ops.topk({ axis: 1, k: 4 }), x)),
      ...b.elements(b.apply(ops.topk({ axis: 0, k: 2, largest: false }), x)),
      b.apply(ops.prefixScanSum({ axis: 1, exclusive: true, reverse: true }), x),
      b.apply(ops.prefixScanProd({ axis: 0 }), x),
    ]),
  );
  const values = [3, -1, 3, -1, 0, 2, 1, Number.NaN, Infinity, Number.NaN, -5, 1];
  return expectOnGpu(module, {
    inputs: { ...randomInputs(module), x: Argument.from(f32(2, 6), values) },
  });
});

const [SIGMOID, TANH] = [{ name: "sigmoid" }, { name: "tanh" }];
const RECURRENCES = [
  [{ cell: "rnn", activations: [{ name: "relu" }], clip: 0.5 }, 1, 1],
  [{ cell: "gru", activations: [SIGMOID, TANH], reverse: true }, 3, 1],
  [{ cell: "gru", activations: [SIGMOID, TANH], linear_before_reset: true }, 3, 1],
  [{ cell: "lstm", activations: [SIGMOID, TANH, TANH] }, 4, 3],
];

for (const [attrs, gates, extras] of RECURRENCES) {
  test(`${ops.recurrent(attrs)} over sequences of different lengths`, () => {
    const shapes = { x: f32(4, 3, gates * 5), h: f32(3, 5), c: f32(3, 5), extra: f32(extras * 5) };
    return expectOnGpu(
      graph(shapes, (b, { x, h, c, extra }) => {
        const [w, lengths] = [weights(b, f32(gates * 5, 5)), b.tensor("int32_type", [4, 0, 2])];
        return b.elements(b.apply(ops.recurrent(attrs), x, w, h, c, extra, lengths));
      }),
    );
  });
}

test.run();
