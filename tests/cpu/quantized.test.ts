import { test } from "uvu";
import * as assert from "uvu/assert";
import { Argument, Literal } from "../../core/index.ts";
import { Engine } from "../../core/targets/cpu/engine/engine.ts";
import { f32, graph, seededRandom } from "../support/graphs.ts";
import { agrees, apply, compiled, shapeOf, weights } from "./support.ts";

/** Over the type's whole range. */
function bytes(type, ...lens) {
  const random = seededRandom(lens.length + lens[0]);
  return Argument.generate(shapeOf(type, ...lens), () => Math.floor(random() * 256));
}

const constant = (b, value) => b.literal(Literal.of(value));
const less = (b, x, offset) => b.sub(b.convert(x, "int16_type"), offset);

for (const [rows, depth, columns] of [
  [1, 1, 1],
  [1, 13, 110],
  [7, 13, 19],
  [50, 67, 130],
  [13, 9000, 70],
]) {
  agrees(
    `an integer dot of ${rows} by ${depth} by ${columns} is exact`,
    { x: bytes("uint8", rows, depth) },
    (b, { x }) => apply(b, "quant_dot", {}, x, constant(b, bytes("int8", depth, columns))),
    { uses: /cpu::quant_dot/ },
  );
}

agrees(
  "the largest products do not saturate",
  { x: Argument.generate(shapeOf("uint8", 2, 64), () => 255) },
  (b, { x }) =>
    [127, -128].map((it) => apply(b, "quant_dot", {}, x, b.scalar("int8_type", it, [64, 3]))),
);

agrees(
  "two signed activations, with zero points",
  { x: bytes("int8", 2, 5, 21), y: bytes("int8", 2, 21, 18) },
  (b, { x, y }) => apply(b, "quant_dot", {}, less(b, x, -7), less(b, y, 100)),
);

for (const [name, channels, filters, attrs] of [
  ["three channels", 3, [20, 3, 5, 5], { padding: [2, 2], stride: [2, 2] }],
  ["odd channels", 19, [33, 19, 3, 3], { padding: [1, 1] }],
  ["groups", 12, [8, 3, 3, 2], { group: 4, dilation: [1, 2] }],
  ["groups as wide as a panel", 15, [48, 5, 3, 3], { group: 3, padding: [1, 1] }],
  ["groups half as wide", 15, [24, 5, 1, 3], { group: 3 }],
  ["depthwise", 37, [37, 1, 3, 3], { group: 37, padding: [1, 1] }],
]) {
  agrees(
    `an integer convolution with ${name} is exact, for fixed and varying zero points`,
    { x: bytes("uint8", 2, channels, 9, 11), offset: bytes("uint8", 1) },
    (b, { x, offset }) => {
      const w = b.convert(constant(b, bytes("int8", ...filters)), "int16_type");
      const offsets = [0, 77, b.convert(offset, "int16_type")];
      return offsets.map((it) => apply(b, "quant_convolution", attrs, less(b, x, it), w));
    },
  );
}

agrees("max pooling of bytes", { x: bytes("uint8", 1, 37, 9, 8) }, (b, { x }) =>
  apply(b, "pooling", { mode: "max", lengths: [3, 3], stride: [2, 2], padding: [1, 1] }, x),
);

const narrowWeights = (b, type, lens, scale) =>
  b.convert(b.convert(weights(b, lens, scale), `${type}_type`), "float_type");

for (const type of ["half", "bf16"]) {
  agrees(
    `${type} weights are widened exactly, subnormal ones too`,
    { row: f32(1, 700), rows: f32(20, 700), image: f32(1, 20, 6, 5) },
    (b, { row, rows, image }) => [
      b.matmul(row, narrowWeights(b, type, [700, 70], 1e-5)),
      b.matmul(rows, narrowWeights(b, type, [700, 33])),
      apply(b, "convolution", { padding: [1, 1] }, image, narrowWeights(b, type, [17, 20, 3, 3])),
    ],
    { uses: new RegExp(`packed_literal -> ${type}_type`) },
  );
}

function fourBitWeights(b, depth, columns, blockSize) {
  const blocks = [columns, depth / blockSize];
  const values = apply(b, "unpack_int4", {}, constant(b, bytes("uint8", columns, depth / 2)));
  const inputs = [
    b.reshape(values, [...blocks, blockSize]),
    weights(b, [...blocks, 1]),
    b.scalar("uint8_type", 8),
  ];
  const floats = apply(
    b,
    "dequantizelinear",
    {},
    ...inputs.map((it) => b.broadcast(it, [...blocks, blockSize])),
  );
  return b.transpose(b.reshape(floats, [columns, depth]), [1, 0]);
}

agrees(
  "4-bit weights, for one row and for a batch",
  { row: f32(1, 384), rows: f32(2, 9, 384) },
  (b, { row, rows }) => [
    b.matmul(row, fourBitWeights(b, 384, 70, 32)),
    b.matmul(rows, fourBitWeights(b, 384, 21, 128)),
  ],
  { uses: /cpu::block_dot/, avoids: /cpu::dot|ref::/ },
);

test("4-bit weights take under a byte each in memory", async () => {
  const used = () => Engine.shared.heaps.reduce((total, heap) => total + heap.used, 0);
  const [depth, columns] = [2048, 2048];
  await Engine.shared.exclusively(() => {});
  const before = used();
  const module = graph({ x: f32(1, depth) }, (b, { x }) =>
    b.matmul(x, fourBitWeights(b, depth, columns, 128)),
  );
  const program = await compiled(module);
  assert.ok(used() - before < 0.75 * depth * columns, `${used() - before} bytes`);
  await program.dispose();
});

test.run();
