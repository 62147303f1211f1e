import { test } from "uvu";
import * as assert from "uvu/assert";
import { Shape } from "../../core/index.ts";
import * as ops from "../../core/ops/index.ts";
import { fusePointwise } from "../../core/passes/fusion/pointwise.ts";
import { splitPointwiseThroughSlices } from "../../core/passes/fusion/split-slices.ts";
import { range } from "../../core/util/lists.ts";
import { f32, graph, i64 } from "../support/graphs.ts";
import { apply, cases, expectWork, rewritten, weights, work } from "./support.ts";

const shapes = { x: f32(4, 6), y: f32(4, 6), z: f32(4, 6), row: f32(6), at: i64(1) };
const { leaves } = cases(test, shapes);
const exp = (b, x) => b.apply(ops.exp(), x);
const fusesTo = (title, count, build) =>
  leaves(title, fusePointwise, build, Array(count).fill("pointwise").join(" "));

test("GELU is one instruction with one input", async () => {
  const gelu = (b, { x }) =>
    b.mul(b.mul(x, 0.5), b.add(b.apply(ops.erf(), b.div(x, Math.SQRT2)), 1));
  const module = await expectWork(fusePointwise, shapes, gelu, "pointwise");
  assert.is(work(module)[0].inputs.length, 1);
});

fusesTo("a value that is also a result is not fused away", 2, (b, { x, y }) => {
  const sum = b.add(x, y);
  return [exp(b, sum), sum];
});
fusesTo("nothing fuses across a broadcast", 2, (b, { x, row }) => b.add(x, exp(b, row)));
fusesTo("work fuses across a reshape and a transpose", 1, (b, { x, y, row }) => {
  const turned = b.transpose(b.reshape(b.add(x, y), [6, 4]), [1, 0]);
  return b.mul(turned, row);
});
fusesTo("but not if an operand would have to be copied either way", 2, (b, { x, row }) =>
  b.mul(b.reshape(b.add(b.reshape(x, [6, 4]), b.reshape(row, [6, 1])), [4, 6]), row),
);
leaves(
  "nor if the first would leave its dot",
  fusePointwise,
  (b, { x, row }) => {
    const dot = b.matmul(b.reshape(x, [6, 4]), weights(b, [4, 4]));
    return b.mul(b.reshape(exp(b, dot), [4, 6]), row);
  },
  "dot pointwise pointwise",
);
fusesTo("two operands behind views both fuse", 1, (b, { x, y }) =>
  b.add(b.transpose(exp(b, x), [1, 0]), b.transpose(exp(b, y), [1, 0])),
);
fusesTo("a view with another user stays between", 2, (b, { x }) => {
  const flat = b.reshape(exp(b, x), [24]);
  return [exp(b, flat), flat];
});

test("work after a transposed dot moves up to the dot", async () => {
  const build = (b, { x }) => exp(b, b.transpose(b.matmul(x, weights(b, [6, 5])), [1, 0]));
  const [dot, epilogue] = work(await expectWork(fusePointwise, shapes, build, "dot pointwise"));
  assert.is(epilogue.inputs[0], dot);
});

test("a scalar may stand beside lens {1}", () =>
  expectWork(
    fusePointwise,
    { s: new Shape("float_type") },
    (b, { s }) => b.apply(ops.add(), exp(b, s), b.tensor("float_type", [2])),
    "pointwise",
  ));

test("a body has at most 12 inputs", async () => {
  const many = Object.fromEntries(range(30).map((i) => [`x${i}`, f32(3)]));
  const sum = (b, xs) => Object.values(xs).reduce((total, x) => b.add(total, x));
  const counts = work(await rewritten(fusePointwise, many, sum)).map((ins) => ins.inputs.length);
  assert.equal(counts, [8, 12, 12]);
});

test("bodies are shared between shapes, but not between constants", () => {
  const bodyFor = (x, factor) => {
    const module = graph({ x }, (b, { x }) => exp(b, b.mul(x, factor)));
    return work(apply(fusePointwise, module))[0].modules[0];
  };
  assert.is(bodyFor(f32(2), 3), bodyFor(f32(5, 7), 3));
  assert.is.not(bodyFor(f32(2), 1000015).name, bodyFor(f32(2), 1000025).name);
  assert.is.not(bodyFor(f32(2), 0), bodyFor(f32(2), -0));
});

/** Slices of x + y along axis 1. */
const slicesOfSum = (b, { x, y }, bounds) => {
  const sum = b.add(x, y);
  return bounds.map(([start, end, axis = 1]) => b.slice(sum, axis, start, end));
};
const product = (bounds) => (b, inputs) =>
  slicesOfSum(b, inputs, bounds).reduce((total, part) => b.mul(total, part));

// biome-ignore format: a line for each case
const SPLITS = [
  ["two slices split", 1, [[0, 3], [3, 6]]],
  ["three slices split", 1, [[0, 2], [2, 4], [4, 6]]],
  ["slices with a gap split", 1, [[0, 2], [4, 6]]],
  ["negative and long bounds that do not overlap split", 1, [[-3, 99], [-99, -3]]],
  ["overlapping slices stay", 2, [[0, 4], [2, 6]]],
  ["an overlap by a negative bound is seen", 2, [[0, 4], [-4, 99]]],
];
for (const [title, count, bounds] of SPLITS) fusesTo(title, count, product(bounds));

const HALVES = [
  [0, 3],
  [3, 6],
];

fusesTo("a sum of three inputs splits", 1, (b, { x, y, z }) =>
  product(HALVES)(b, { x: b.add(x, y), y: z }),
);

/** Whether the sum, at its whole size, survives. */
function staysWhole(title, build) {
  test(title, () => {
    const module = apply([fusePointwise, splitPointwiseThroughSlices], graph(shapes, build));
    assert.ok(work(module).some((ins) => ins.is(ops.pointwise) && `${ins.lens}` === "4,6"));
  });
}

staysWhole("slices on two axes stay", (b, inputs) =>
  slicesOfSum(b, inputs, [
    [0, 2, 0],
    [3, 6, 1],
  ]).map((part) => exp(b, part)),
);
staysWhole("one slice stays", (b, inputs) => exp(b, slicesOfSum(b, inputs, [[0, 3]])[0]));
staysWhole("slices that nothing elementwise follows stay", (b, inputs) =>
  slicesOfSum(b, inputs, HALVES),
);
staysWhole("a user that is no slice stops it", (b, inputs) => {
  const [left, right] = slicesOfSum(b, inputs, HALVES);
  return [b.mul(left, right), left.inputs[0]];
});
staysWhole("a slice with bounds as inputs stops it", (b, inputs) => {
  const [left, right] = slicesOfSum(b, inputs, HALVES);
  const open = b.apply(ops.slice({ axes: [1], ends: [6] }), left.inputs[0], inputs.at);
  return [b.mul(left, right), open];
});
staysWhole("a slice with no attributes stops it", (b, inputs) => {
  const [left, right] = slicesOfSum(b, inputs, HALVES);
  return [b.mul(left, right), b.apply(ops.slice(), left.inputs[0])];
});
staysWhole("an epilogue stays with its dot", (b, { x, y }) =>
  product(HALVES)(b, { x: b.matmul(x, weights(b, [6, 6])), y }),
);

test("splitting again in a later round keeps module names unique", async () => {
  const build = (b, inputs) => {
    const [left, right] = slicesOfSum(b, inputs, HALVES);
    const rows = [b.slice(left, 0, 0, 2), b.slice(left, 0, 2, 4)];
    return [b.sub(...rows), exp(b, right)];
  };
  const module = await expectWork(fusePointwise, shapes, build, "pointwise pointwise");
  const names = module.withSubmodules().map((it) => it.name);
  assert.is(new Set(names).size, 3);
});

test.run();
