import { test } from "uvu";
import * as assert from "uvu/assert";
import { Argument, Shape } from "../../core/index.ts";
import * as ops from "../../core/ops/index.ts";
import { optimizations } from "../../core/passes/pipeline.ts";
import { f32, runOn } from "../support/graphs.ts";
import { cases, expectWork, weights, work } from "./support.ts";

const shapes = {
  x: f32(4, 4),
  y: f32(4, 4),
  column: f32(4, 1),
  h: new Shape("half_type", [2, 9]),
  flags: new Shape("int32_type", [3, 2]),
  empty: f32(3, 0),
};
const { leaves } = cases(test, shapes);
const all = optimizations();

const mean = (b, x, lens = [4, 1]) => {
  const dropped = b.reshape(b.apply(ops.reduceMean({ axes: [-1] }), x), [4]);
  return b.reshape(dropped, lens);
};
const deviation = (b, x, lens) => b.apply(ops.sqrt(), b.add(mean(b, b.mul(x, x), lens), 1e-5));
const rmsNorm = (b, x, lens) => b.div(x, deviation(b, x, lens));
const layerNorm = (b, x, lens) => rmsNorm(b, b.sub(x, mean(b, x, lens)), lens);

leaves(
  "layer norm, with a residual before it and its scale and bias",
  all,
  (b, { x, y }) => b.add(b.mul(layerNorm(b, b.add(x, y)), weights(b, [4])), weights(b, [4], 1)),
  "fused_reduce",
);
leaves("RMS norm", all, (b, { x }) => rmsNorm(b, x), "fused_reduce");
leaves(
  "a norm whose row values lose an axis on the way",
  all,
  (b, { x }) => b.div(x, b.reshape(deviation(b, x, [4]), [4, 1])),
  "fused_reduce",
);
leaves(
  "a variance from two means",
  all,
  (b, { x }) => b.sub(mean(b, b.mul(x, x)), b.mul(mean(b, x), mean(b, x))),
  "fused_reduce",
);
leaves(
  "means broadcast down the columns only look like layer norm",
  all,
  (b, { x }) => layerNorm(b, x, [4]),
  "fused_reduce pointwise fused_reduce pointwise",
);

for (const softmax of [ops.softmax, ops.logsoftmax]) {
  leaves(
    softmax.opName,
    all,
    (b, { x }) => b.apply(softmax({ axis: 0 }), b.mul(x, 3)),
    "fused_reduce",
  );
}
leaves(
  "softmax of halves rounds once",
  all,
  (b, { h }) => b.apply(ops.softmax({ axis: 1 }), h),
  "fused_reduce",
  { tolerance: 0 },
);
leaves(
  "softmax over an axis of length 1",
  all,
  (b, { column }) => b.apply(ops.softmax({ axis: 1 }), column),
  "fused_reduce",
);
leaves(
  "all and any",
  all,
  (b, { flags }) => [ops.reduceAll, ops.reduceAny].map((it) => b.apply(it({ axes: [1] }), flags)),
  "fused_reduce fused_reduce",
  { inputs: { flags: Argument.from(shapes.flags, [0, 0, 0, -3, 256, 2]) } },
);
leaves(
  "empty rows still have a sum",
  all,
  (b, { empty }) => b.add(b.apply(ops.reduceSum({ axes: [1] }), empty), 2),
  "fused_reduce",
);

leaves(
  "a reduced result takes no tensor after it",
  all,
  (b, { x, column }) => b.add(b.mul(mean(b, x), 3), column),
  "fused_reduce pointwise",
);
leaves(
  "reductions over other axes stay apart",
  all,
  (b, { x }) => b.apply(ops.softmax({ axis: 0 }), rmsNorm(b, x)),
  "fused_reduce fused_reduce",
);
leaves(
  "work on a mean that is also a result is not repeated along the row",
  all,
  (b, { x }) => {
    const centre = mean(b, x);
    return [b.mul(rmsNorm(b, x), b.apply(ops.exp(), centre)), centre];
  },
  "fused_reduce pointwise fused_reduce",
);

test("a log probability near 0 keeps its digits, and peaks may tie", async () => {
  const x = Argument.from(f32(3, 2), [0, -18, -12, 0, 5, 5]);
  const build = (b, { x }) => b.apply(ops.logsoftmax({ axis: 1 }), x);
  const module = await expectWork(all, { x: x.shape }, build, "fused_reduce");
  const [result] = await runOn("ref", module, { x });
  for (const [at, gap] of [
    [0, 18],
    [3, 12],
    [4, 0],
  ]) {
    const exact = -Math.log1p(Math.exp(-gap));
    assert.ok(Math.abs(result.data[at] / exact - 1) < 1e-6, `${result.data[at]}, not ${exact}`);
  }
});

test("a dot keeps its bias and residual from the norm that follows", async () => {
  const build = (b, { x, y }) => {
    const biased = b.add(b.matmul(x, weights(b, [4, 4])), weights(b, [4], 1));
    return layerNorm(b, b.add(biased, y));
  };
  const module = await expectWork(all, shapes, build, "dot pointwise fused_reduce");
  assert.is(work(module)[1].inputs.length, 3);
});

test.run();
