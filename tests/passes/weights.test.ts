import { test } from "uvu";
import * as assert from "uvu/assert";
import * as ops from "../../core/ops/index.ts";
import { simplifyAlgebra } from "../../core/passes/simplify/index.ts";
import {
  dropIdlePad,
  dropIdleTaps,
  foldPadIntoConv,
  foldPadIntoPooling,
} from "../../core/passes/simplify/pads.ts";
import { f32, graph } from "../support/graphs.ts";
import { apply, cases, STRICT, weights, work } from "./support.ts";

const { rewrites, keeps, leaves } = cases(test, {
  x: f32(1, 2, 5, 7),
  w: f32(4, 2, 3, 3),
  tokens: f32(2, 3, 6),
});

const pad = (b, x, attrs) => b.apply(ops.pad({ pads: [0, 0, 1, 2, 0, 0, 0, 1], ...attrs }), x);
const padThenConv =
  (attrs, window) =>
  (b, { x, w }) =>
    b.apply(ops.convolution({ padding: [1, 0], ...window }), pad(b, x, attrs), w);

rewrites(
  "a pad of nothing goes",
  dropIdlePad,
  (b, { x }) => pad(b, x, { pads: Array(8).fill(0) }),
  (_, { x }) => x,
);
rewrites("zero padding moves into a convolution", foldPadIntoConv, padThenConv(), (b, { x, w }) =>
  b.apply(ops.convolution({ padding: [2, 2, 1, 1] }), x, w),
);
keeps("another fill stays", foldPadIntoConv, padThenConv({ value: 1 }));
keeps("reflection stays", foldPadIntoConv, padThenConv({ mode: "reflect" }));
keeps("cropping stays", foldPadIntoConv, padThenConv({ pads: [0, 0, -1, 0, 0, 0, 0, 0] }));
keeps("a padded batch stays", foldPadIntoConv, padThenConv({ pads: [1, 0, 0, 0, 0, 0, 0, 0] }));
keeps("same padding stays", foldPadIntoConv, padThenConv({}, { padding_mode: "same_upper" }));
keeps("an infinite weight needs real zeros", foldPadIntoConv, padThenConv(), STRICT);

const atrous =
  (...dilation) =>
  (b, { x, w }) =>
    b.apply(ops.convolution({ dilation, padding: dilation }), x, w);

rewrites("taps that never reach the image go", dropIdleTaps, atrous(5, 2), (b, { x, w }) =>
  b.apply(ops.convolution({ dilation: [5, 2], padding: [0, 2, 0, 2] }), x, b.slice(w, 2, 1, 2)),
);
keeps("those that reach its last pixel stay", dropIdleTaps, atrous(4, 6));
keeps("an infinite weight needs its border", dropIdleTaps, atrous(5, 7), STRICT);

const pool = (b, x, attrs) => b.apply(ops.pooling({ lengths: [3, 3], ...attrs }), x);
const padThenPool =
  (value, attrs) =>
  (b, { x }) =>
    pool(b, pad(b, x, { value }), attrs);
const padding = [1, 2, 0, 1];

rewrites("an average counts the zeros", foldPadIntoPooling, padThenPool(0), (b, { x }) =>
  pool(b, x, { padding, count_include_pad: true }),
);
rewrites(
  "a maximum ignores -inf",
  foldPadIntoPooling,
  padThenPool(-Infinity, { mode: "max" }),
  (b, { x }) => pool(b, x, { padding, mode: "max" }),
);
keeps("a zero may be the maximum", foldPadIntoPooling, padThenPool(0, { mode: "max" }));
keeps(
  "a border that is not counted stays",
  foldPadIntoPooling,
  padThenPool(0, { padding: [1, 1] }),
);
keeps("a type without -inf pads with NaN", foldPadIntoPooling, (b, { x }) =>
  padThenPool(-Infinity, { mode: "max" })(b, { x: b.convert(x, "fp8e4m3fn_type") }),
);
keeps(
  "zeros count in a negative norm",
  foldPadIntoPooling,
  padThenPool(0, { mode: "lpnorm", lp_order: -1 }),
);
keeps("rounding up stays", foldPadIntoPooling, padThenPool(0, { ceil_mode: true }));

const conv = (b, x, seed = 0, attrs = {}, lens = [4, 2, 3, 3]) =>
  b.apply(ops.convolution(attrs), x, weights(b, lens, seed));

function batchNorm(b, y) {
  const [bias, mean, deviation, shift] = [1, 2, 3, 4].map((seed) => weights(b, [4, 1, 1], seed));
  return b.add(b.div(b.sub(b.add(y, bias), mean), b.add(deviation, 2)), shift);
}

leaves(
  "a batch norm folds",
  simplifyAlgebra,
  (b, { x }) => batchNorm(b, conv(b, x)),
  "convolution add",
);
keeps("but not without fast math", simplifyAlgebra, (b, { x }) => batchNorm(b, conv(b, x)), STRICT);
leaves(
  "column scales fold into a dot",
  simplifyAlgebra,
  (b, { tokens }) => b.mul(weights(b, [5], 1), b.matmul(tokens, weights(b, [6, 5]))),
  "dot",
);
keeps("a scale that varies by pixel stays", simplifyAlgebra, (b, { x }) =>
  b.mul(conv(b, x), weights(b, [5])),
);
keeps("a single number stays", simplifyAlgebra, (b, { x }) => b.mul(conv(b, x), 3));
keeps("weights that are not constant stay", simplifyAlgebra, (b, { x, w }) =>
  b.mul(b.apply(ops.convolution(), x, w), weights(b, [4, 1, 1])),
);
keeps("a convolution with another user stays", simplifyAlgebra, (b, { x }) => {
  const y = conv(b, x);
  return [b.mul(y, weights(b, [4, 1, 1])), y];
});

const linear = (b, x, width, seed) => b.matmul(x, weights(b, [6, width], seed));
const biased = (b, x, width, seed) => b.add(weights(b, [width], seed), linear(b, x, width, seed));

leaves(
  "Q, K and V merge, with a bias or without",
  simplifyAlgebra,
  (b, { tokens }) => [biased(b, tokens, 4, 1), linear(b, tokens, 5, 2), biased(b, tokens, 3, 3)],
  "dot add",
  STRICT,
);
leaves(
  "convolutions merge",
  simplifyAlgebra,
  (b, { x }) => [conv(b, x, 1), b.add(conv(b, x, 2), weights(b, [4, 1, 1]))],
  "convolution add",
);
keeps("other windows and groups do not", simplifyAlgebra, (b, { x }) => [
  conv(b, x),
  conv(b, x, 1, { stride: [2, 2] }),
  conv(b, x, 2, {}, [4, 2, 1, 1]),
  ...[3, 4].map((seed) => conv(b, x, seed, { group: 2 }, [4, 1, 3, 3])),
]);
keeps("nor do dots that would lose an epilogue", simplifyAlgebra, (b, { tokens }) =>
  [1, 2].map((seed) => b.apply(ops.relu(), biased(b, tokens, 4, seed))),
);
keeps("nor dots with a matrix for each batch", simplifyAlgebra, (b, { tokens }) =>
  [1, 2].map((seed) => b.matmul(tokens, weights(b, [2, 6, 4], seed))),
);

test("derived weights have one key for every input shape", () => {
  const { results } = graph({}, (b) =>
    [
      [80, 2, 1, 1],
      [80, 2, 1, 1],
      [80, 1, 1],
    ].map((lens, i) => weights(b, lens, i)),
  );
  const keysFor = (x) => {
    const module = graph({ x }, (b, { x }) => {
      const [first, second, scale] = results.map((it) => b.literal(it.literal));
      const ys = [first, second].map((w) => b.apply(ops.convolution(), x, w));
      return ys.map((y) => b.div(y, scale));
    });
    return work(apply(simplifyAlgebra, module)).map((ins) => ins.inputs[1].literal.key);
  };
  assert.is(keysFor(f32(1, 2, 1, 1)).length, 1);
  assert.equal(keysFor(f32(1, 2, 1, 1)), keysFor(f32(3, 2, 5, 4)));
});

test.run();
