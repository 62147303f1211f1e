import { test } from "uvu";
import { Argument } from "../../core/index.ts";
import * as ops from "../../core/ops/index.ts";
import { f32 } from "../support/graphs.ts";
import { agrees, apply, shapeOf } from "./support.ts";

const FOLDS = ["sum", "mean", "min", "max", "prod"];
const reductions = (b, x, axes) => FOLDS.map((fold) => apply(b, `reduce_${fold}`, { axes }, x));
const uses = /cpu::fused_reduce/;

for (const axes of [[2], [1], [0], [0, 2], [0, 1, 2]]) {
  const x = Argument.generate(f32(5, 37, 83), (i) => 1 + Math.sin(i * i) / 8);
  agrees(`over axes ${axes}`, { x }, (b, { x }) => reductions(b, x, axes), {
    uses,
    tolerance: 5e-5,
  });
}

for (const length of [1, 3, 16, 17, 64, 1001]) {
  agrees(
    `softmax and a norm over ${length}, along and across`,
    { x: f32(19, length), y: f32(length, 19) },
    (b, { x, y }) =>
      [x, y].flatMap((it, i) => {
        const axis = 1 - i;
        const mean = (value) => apply(b, "reduce_mean", { axes: [axis] }, value);
        const centred = b.sub(it, mean(it));
        const spread = b.map(ops.sqrt(), b.add(mean(b.mul(centred, centred)), 1e-2));
        return [
          apply(b, "softmax", { axis }, b.mul(it, 20)),
          apply(b, "logsoftmax", { axis }, it),
          b.div(centred, spread),
        ];
      }),
  );
}

const SPECIALS = [Number.NaN, Infinity, -Infinity];

agrees(
  "NaN and infinity count wherever they are in a row",
  // Row r has one special value, at column r mod 35.
  {
    x: Argument.generate(f32(105, 35), (i) => {
      const row = Math.floor(i / 35);
      return i % 35 === row % 35 ? SPECIALS[Math.floor(row / 35)] : 1 + (i % 3) / 8;
    }),
  },
  (b, { x }) => [
    ...reductions(b, x, [1]),
    ...reductions(b, b.slice(x, 0, 20, 90), [0]),
    apply(b, "softmax", { axis: 1 }, x),
  ],
);

for (const type of ["half", "bf16", "double", "int8", "uint8", "int32", "int64"]) {
  const tolerance = { half: 1e-3, bf16: 8e-3 }[type];
  agrees(
    `of ${type}`,
    { x: shapeOf(type, 21, 9) },
    (b, { x }) => [...reductions(b, x, [0]), ...reductions(b, x, [1])],
    { uses, tolerance },
  );
}

test.run();
