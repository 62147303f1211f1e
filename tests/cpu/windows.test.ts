/** Convolution and pooling. */
import { test } from "uvu";
import { Argument } from "../../core/index.ts";
import * as ops from "../../core/ops/index.ts";
import { f32 } from "../support/graphs.ts";
import { agrees, apply, weights } from "./support.ts";

const ones = (lens) => lens.slice(2).map(() => 1);

function convolve(b, x, w, attrs = {}) {
  const plain = { padding: ones(x.lens).fill(0), stride: ones(x.lens), dilation: ones(x.lens) };
  return apply(b, "convolution", { ...plain, ...attrs }, x, w);
}

function check(uses, image, filters, attrs = {}) {
  agrees(
    `${image.join("x")} with ${filters.join("x")}, ${JSON.stringify(attrs)}`,
    { x: f32(...image) },
    (b, { x }) => {
      const y = convolve(b, x, weights(b, filters), attrs);
      return b.map(ops.leakyRelu(), b.add(y, weights(b, [filters[0], ...ones(image)])));
    },
    { uses, tolerance: uses === WINOGRAD ? 5e-5 : 1e-5 },
  );
}

const [DIRECT, DEPTHWISE, WINOGRAD] = [/cpu::convolution/, /cpu::depthwise/, /cpu::winograd/];

check(DIRECT, [2, 19, 9, 11], [35, 19, 1, 1]);
check(DIRECT, [1, 3, 33, 31], [17, 3, 7, 7], { padding: [3, 3], stride: [2, 2] });
check(DIRECT, [1, 1, 12, 13], [5, 1, 3, 2], { padding: [0, 1, 2, 0] });
check(DIRECT, [1, 17, 15, 14], [9, 17, 3, 3], { padding: [2, 3], dilation: [2, 3] });
check(DIRECT, [2, 12, 10, 9], [21, 4, 3, 3], { padding: [1, 1], group: 3 });
check(DIRECT, [1, 5, 8, 9], [10, 1, 3, 3], { group: 5 });
check(DIRECT, [2, 15, 17, 9], [48, 5, 3, 3], { padding: [1, 1], group: 3 });
check(DIRECT, [1, 2700, 7, 7], [24, 900, 3, 3], { stride: [2, 1], group: 3 });
check(DIRECT, [2, 18, 301], [7, 18, 5], { padding: [7, 2], stride: [3], dilation: [2] });
check(DIRECT, [1, 5, 6, 7, 8], [18, 5, 2, 3, 3], { padding: [1, 0, 1], stride: [1, 2, 1] });
check(DIRECT, [1, 4, 2, 2], [3, 4, 3, 3], { padding: [4, 4], stride: [2, 2] });
check(DIRECT, [1, 1100, 7, 7], [65, 1100, 3, 3], { padding: [1, 1], stride: [2, 2] });
check(DIRECT, [1, 9, 3, 3], [70, 9, 3, 3]);
check(DIRECT, [1, 10, 1, 1], [106, 5, 3, 3], { padding: [1, 1], group: 2 });
check(DIRECT, [1, 15, 1, 1], [48, 5, 1, 1], { group: 3 });
check(DEPTHWISE, [2, 37, 13, 12], [37, 1, 3, 3], { padding: [1, 1], group: 37 });
check(DEPTHWISE, [1, 70, 15, 9], [70, 1, 5, 5], { padding: [2, 2], stride: [2, 2], group: 70 });
check(DEPTHWISE, [1, 3, 200], [3, 1, 7], { padding: [9], dilation: [3], group: 3 });
check(WINOGRAD, [2, 67, 19, 21], [61, 67, 3, 3], { padding: [1, 1] });
check(WINOGRAD, [1, 80, 17, 23], [79, 80, 3, 3], { padding: [0, 2, 1, 0] });
check(WINOGRAD, [1, 65, 17, 17], [63, 65, 1, 7], { padding: [0, 3] });
check(WINOGRAD, [1, 65, 17, 17], [63, 65, 7, 1], { padding: [3, 0] });
check(WINOGRAD, [1, 49, 18, 17], [47, 49, 5, 5], { padding: [2, 2] });

agrees(
  "filters that are given, a residual, and a concat of channels",
  { x: f32(2, 10, 9, 8), w: f32(10, 10, 3, 3), d: f32(10, 1, 3, 3) },
  (b, { x, w, d }) => {
    const first = convolve(b, x, w, { padding: [1, 1] });
    const second = b.add(convolve(b, first, d, { padding: [1, 1], group: 10 }), first);
    const joined = b.concat([second, x, convolve(b, second, weights(b, [3, 10, 1, 1]))], 1);
    return convolve(b, b.slice(joined, 1, 2, 22), weights(b, [6, 20, 2, 2]));
  },
);

agrees("transposed convolutions", { x: f32(2, 6, 5, 7), line: f32(1, 9, 40) }, (b, { x, line }) => {
  const flat = { stride: [4], padding: [2], dilation: [1] };
  return [
    apply(b, "convolution_backwards", { stride: [2, 3] }, x, weights(b, [6, 5, 3, 4])),
    apply(b, "convolution_backwards", flat, line, weights(b, [9, 5, 8])),
  ];
});

for (const [image, attrs] of [
  [[2, 19, 13, 14], { lengths: [3, 3], stride: [2, 2], padding: [1, 1] }],
  [[1, 70, 10, 11], { lengths: [3, 2], stride: [2, 3], padding: [1, 0], ceil_mode: true }],
  [[1, 3, 90], { lengths: [4], stride: [3], padding: [2, 1], dilations: [2] }],
  [[1, 5, 7, 8, 9], { lengths: [2, 3, 2], stride: [2, 1, 2], padding: [0, 1, 1] }],
]) {
  const modes = [{ mode: "max" }, { mode: "average" }, { count_include_pad: true }];
  const x = Argument.generate(f32(...image), (i) => (i === 40 ? Number.NaN : Math.sin(i) - 2));
  agrees(
    `pooling of ${image.join("x")}, ${JSON.stringify(attrs)}`,
    { x },
    (b, { x }) => modes.map((mode) => apply(b, "pooling", { ...attrs, ...mode }, x)),
    { uses: /cpu::max_pooling/ },
  );
}

for (const width of [1, 2, 6, 7, 13, 20]) {
  agrees(
    `depthwise lines of ${width} columns, with each kind of border`,
    { x: f32(2, 19, 4, width) },
    (b, { x }) =>
      [
        [[3, 3], { padding: [1, 1] }],
        [[3, 3], { padding: [0, 1, 2, 2], stride: [2, 2] }],
        [[5, 5], { padding: [2, 4, 2, 3] }],
        [[2, 2], { padding: [1, 1, 0, 0], stride: [1, 3], dilation: [2, 1] }],
      ].map(([taps, attrs]) => {
        const y = apply(b, "convolution", { ...attrs, group: 19 }, x, weights(b, [19, 1, ...taps]));
        return b.add(y, weights(b, [19, 1, 1]));
      }),
    { uses: /_lines/ },
  );
}

agrees("narrow groups are merged", { x: f32(1, 12, 5, 6) }, (b, { x }) => [
  apply(b, "convolution", { group: 12, padding: [1, 1] }, x, weights(b, [24, 1, 3, 3])),
  apply(b, "convolution", { group: 6 }, x, weights(b, [18, 2, 2, 2])),
]);

agrees(
  "two or three planes are interleaved",
  { x: f32(2, 3, 1001), y: f32(2, 2, 16) },
  (b, { x, y }) => [x, y].map((planes) => b.transpose(planes, [0, 2, 1])),
);

test.run();
