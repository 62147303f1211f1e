/** Matrix products and attention. Odd sizes leave a part of a block, a panel and a vector. */
import { test } from "uvu";
import { Argument } from "../../core/index.ts";
import * as ops from "../../core/ops/index.ts";
import { f32 } from "../support/graphs.ts";
import { agrees, apply, shapeOf, weights } from "./support.ts";

const gemm = { uses: /cpu::dot/ };

for (const [rows, depth, columns] of [
  [1, 1, 1],
  [1, 300, 131],
  [1, 7, 20],
  [1, 40, 96],
  [1, 1, 77],
  [2100, 5, 67],
  [7, 5, 16],
  [53, 67, 3],
  [61, 33, 97],
  [600, 9, 17],
  [13, 9001, 65],
]) {
  agrees(
    `${rows}x${depth} by ${depth}x${columns}: given, constant and transposed`,
    { x: f32(rows, depth), y: f32(depth, columns), xT: f32(depth, rows), yT: f32(columns, depth) },
    (b, { x, y, xT, yT }) => [
      b.matmul(x, y),
      b.matmul(x, weights(b, y.lens)),
      b.matmul(b.transpose(xT, [1, 0]), b.transpose(yT, [1, 0])),
    ],
    gemm,
  );
}

agrees(
  "batches that broadcast, and a result that is transposed",
  { x: f32(2, 3, 11, 19), y: f32(3, 19, 21), z: f32(2, 1, 19, 32) },
  (b, { x, y, z }) => [
    b.transpose(b.matmul(x, y), [0, 2, 1, 3]),
    b.matmul(x, z),
    b.matmul(b.slice(x, 2, 1, 10), weights(b, [19, 7])),
    b.matmul(weights(b, [5, 19]), y),
  ],
  gemm,
);

const OPERANDS = { x: f32(29, 18), row: f32(35), column: f32(29, 1), full: f32(29, 35) };
const product = (b, x) => b.matmul(x, weights(b, [18, 35]));

agrees(
  "elementwise work joins the product",
  { ...OPERANDS, mask: shapeOf("bool", 29, 35), narrow: shapeOf("half", 29, 35) },
  (b, { x, row, column, full, mask, narrow }) => [
    b.map(ops.relu(), b.add(product(b, x), row)),
    b.map(ops.erf(), b.add(b.mul(product(b, x), column), full)),
    b.map(ops.where(), mask, product(b, x), b.convert(narrow, "float_type")),
    b.map(ops.greater(), product(b, x), full),
  ],
  { ...gemm, avoids: /ref::|cpu::pointwise/ },
);

agrees(
  "a product stores narrow types",
  { x: Argument.generate(f32(29, 18), (i) => (i % 7) - 3) },
  (b, { x }) =>
    ["half", "bf16", "int8", "uint8", "int16", "int32"].map((type, i) =>
      b.convert(b.matmul(x, b.transpose(b.slice(x, 0, i, 21 + i), [1, 0])), `${type}_type`),
    ),
  { ...gemm, tolerance: 0 },
);

agrees(
  "a residual is overwritten only when nothing else needs it",
  { x: f32(35, 35) },
  (b, { x }) => {
    const first = b.map(ops.tanh(), x);
    const second = b.add(b.matmul(first, weights(b, [35, 35])), first);
    const third = b.add(b.matmul(x, weights(b, [35, 35])), second);
    return b.add(b.matmul(x, third), b.transpose(third, [1, 0]));
  },
  gemm,
);

agrees(
  "producers write straight into a concat",
  OPERANDS,
  (b, { x, full }) => {
    const inner = b.concat([product(b, x), b.map(ops.exp(), full)], 1);
    return b.concat([b.map(ops.tanh(), x), inner, b.map(ops.relu(), product(b, x))], 1);
  },
  { ...gemm, avoids: /ref::|cpu::copy/ },
);

function attend(b, { q, k, v }, adjust) {
  const scores = b.mul(b.matmul(q, b.transpose(k, [0, 1, 3, 2])), 0.3);
  return b.matmul(apply(b, "softmax", { axis: 3 }, adjust(scores)), v);
}

for (const [queries, keys, depth, features] of [
  [1, 37, 16, 32],
  [2, 3, 2, 2],
  [23, 70, 9, 21],
  [131, 131, 32, 32],
]) {
  const parameters = {
    q: f32(2, 3, queries, depth),
    k: f32(2, 3, keys, depth),
    v: f32(2, 3, keys, features),
    bias: f32(2, 1, 1, keys),
    visible: shapeOf("bool", queries, keys),
  };
  agrees(
    `attention of ${queries} queries to ${keys} keys`,
    parameters,
    (b, it) => [
      attend(b, it, (scores) => b.add(scores, it.bias)),
      attend(b, { ...it, q: b.add(it.q, 1) }, (scores) =>
        b.map(ops.where(), it.visible, scores, -Infinity),
      ),
    ],
    { uses: /cpu::attention/ },
  );
}

test.run();
