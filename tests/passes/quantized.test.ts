import { test } from "uvu";
import { Argument, Literal, Shape } from "../../core/index.ts";
import * as ops from "../../core/ops/index.ts";
import { deadCodeElimination } from "../../core/passes/dead-code.ts";
import { propagateConstant } from "../../core/passes/propagate-constant.ts";
import { keepBlocks } from "../../core/passes/quantized/block-weights.ts";
import * as qdq from "../../core/passes/quantized/qdq.ts";
import { f32 } from "../support/graphs.ts";
import { cases, STRICT, weights } from "./support.ts";

const [U8, I8] = ["uint8_type", "int8_type"];
const { keeps, leaves } = cases(test, {
  x: new Shape(U8, [3, 20]),
  y: new Shape(I8, [20, 5]),
  image: new Shape(U8, [1, 4, 6, 7]),
  signedImage: new Shape(I8, [1, 4, 6, 7]),
  byte: new Shape(U8),
  floats: f32(3, 32),
});
const folded = (rule) => [rule, propagateConstant, deadCodeElimination];

/** A scale and a zero point are each a number or a tensor. */
function dq(b, values, scale, zeroPoint = 0) {
  const step = typeof scale === "number" ? b.scalar("float_type", scale) : scale;
  const offset = typeof zeroPoint === "number" ? b.scalar(values.type, zeroPoint) : zeroPoint;
  return b.map(ops.dequantizeLinear(), values, step, offset);
}

const matrix = (b) => weights(b, [20, 5], 1, I8);
const filters = (b) => weights(b, [3, 4, 3, 3], 2, I8);

leaves(
  "a dot with a scale for each column becomes an integer one",
  folded(qdq.quantizeDot),
  (b, { x }) => b.matmul(dq(b, x, 0.5), dq(b, matrix(b), weights(b, [5]))),
  "quant_dot convert mul",
);
leaves(
  "zero points become corrections",
  folded(qdq.quantizeDot),
  (b, { x }) => b.matmul(dq(b, x, 0.5, 7), dq(b, matrix(b), 0.25, -3)),
  "quant_dot sub convert reduce_sum sub mul sub convert mul",
);
keeps("a scale along the depth stays", qdq.quantizeDot, (b, { x }) =>
  b.matmul(dq(b, x, 0.5), dq(b, matrix(b), weights(b, [20, 1]))),
);
keeps("a zero point along the depth stays", qdq.quantizeDot, (b, { x }) =>
  b.matmul(dq(b, x, 0.5, weights(b, [20], 0, U8)), dq(b, matrix(b), 0.25)),
);
keeps("a dot of two activations stays", qdq.quantizeDot, (b, { x, y }) =>
  b.matmul(dq(b, x, 0.5), dq(b, y, 0.25)),
);

const inHalf = (b, values) => dq(b, values, b.scalar("half_type", 0.1));
keeps(
  "without fast math, operands are rounded to half",
  qdq.quantizeDot,
  (b, { x }) => b.matmul(inHalf(b, x), inHalf(b, matrix(b))),
  STRICT,
);

const convolve = (b, x, w) => b.apply(ops.convolution({ padding: [1, 1] }), x, w);

leaves(
  "a convolution's border holds the zero point",
  folded(qdq.quantizeConvolution),
  (b, { image }) => convolve(b, dq(b, image, 0.5, 9), dq(b, filters(b), weights(b, [3, 1, 1, 1]))),
  "pad quant_convolution sub convert mul",
);
keeps("a scale for each input channel stays", qdq.quantizeConvolution, (b, { image }) =>
  convolve(b, dq(b, image, weights(b, [4, 1, 1])), dq(b, filters(b), 0.5)),
);
keeps("filters with a zero point stay", qdq.quantizeConvolution, (b, { image }) =>
  convolve(b, dq(b, image, 0.5), dq(b, filters(b), 0.5, 1)),
);

const less = (b, x, offset) => b.sub(b.convert(x, "int16_type"), offset);

leaves(
  "zero points leave an integer dot",
  folded(qdq.liftZeroPoints),
  (b, { x }) => b.apply(ops.quantDot(), less(b, x, 200), b.convert(matrix(b), "int16_type")),
  "quant_dot sub",
);
keeps("an offset that is no byte stays", qdq.liftZeroPoints, (b, { x, y }) =>
  b.apply(ops.quantDot(), less(b, x, 300), y),
);

const requantized = (b, x, scale, zeroPoint, type = U8) =>
  b.map(
    ops.quantizeLinear(),
    dq(b, x, 0.5, 3),
    b.scalar("float_type", scale),
    b.scalar(type, zeroPoint),
  );

leaves("an idle pair goes", qdq.dropRequantization, (b, { x }) => requantized(b, x, 0.5, 3), "");
leaves(
  "even where a scalar stands beside lens {1}",
  qdq.dropRequantization,
  (b, { byte }) => b.apply(ops.quantizeLinear(), dq(b, byte, 0.5), b.tensor("float_type", [0.5])),
  "",
);
keeps("another scale stays", qdq.dropRequantization, (b, { x }) => requantized(b, x, 0.25, 3));
keeps("another zero point stays", qdq.dropRequantization, (b, { x }) => requantized(b, x, 0.5, 4));
keeps("another type stays", qdq.dropRequantization, (b, { x }) => requantized(b, x, 0.5, 3, I8));

const pooled = (b, x, attrs) => b.apply(ops.pooling({ mode: "max", lengths: [2, 2], ...attrs }), x);

leaves(
  "max pooling works on the bytes",
  qdq.poolBytes,
  (b, { image }) => pooled(b, dq(b, image, 0.5, 3), { padding: [1, 1] }),
  "pooling dequantizelinear",
);
keeps("a negative scale stays", qdq.poolBytes, (b, { image }) => pooled(b, dq(b, image, -0.5)));
keeps("an average stays", qdq.poolBytes, (b, { image }) =>
  pooled(b, dq(b, image, 1), { mode: "average" }),
);
keeps("a window wholly in the border stays", qdq.poolBytes, (b, { image }) =>
  pooled(b, dq(b, image, 0.5), { padding: [2, 2] }),
);

function fourBit(b, blockSize, scaleLens, type = U8) {
  const bytes = Argument.generate(new Shape(U8, [6, 16]), (i) => i * 37);
  const values = b.apply(ops.unpackInt4(), b.literal(Literal.of(bytes)));
  const grouped = b.convert(b.reshape(values, [6, 32 / blockSize, blockSize]), type);
  const blocks = dq(b, grouped, weights(b, scaleLens), 8);
  return b.transpose(b.reshape(blocks, [6, 32]), [1, 0]);
}

leaves(
  "4-bit weights stay in blocks",
  keepBlocks,
  (b, { floats }) => b.matmul(floats, fourBit(b, 16, [6, 2, 1])),
  "block_dot",
);
keeps("nibbles that are given a sign stay", keepBlocks, (b, { floats }) =>
  b.matmul(floats, fourBit(b, 16, [6, 2, 1], "int4_type")),
);
keeps("blocks of half a word stay", keepBlocks, (b, { floats }) =>
  b.matmul(floats, fourBit(b, 4, [6, 8, 1])),
);
keeps("a scale within a block stays", keepBlocks, (b, { floats }) =>
  b.matmul(floats, fourBit(b, 16, [16])),
);

test.run();
