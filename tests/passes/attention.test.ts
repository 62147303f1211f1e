import { test } from "uvu";
import * as assert from "uvu/assert";
import { Argument, Shape } from "../../core/index.ts";
import * as ops from "../../core/ops/index.ts";
import { fuseAttention } from "../../core/passes/fusion/attention.ts";
import { optimizations } from "../../core/passes/pipeline.ts";
import { eliminateDataType } from "../../core/passes/simplify/data-types.ts";
import { f32, graph, runOn } from "../support/graphs.ts";
import { apply, cases, expectWork, STRICT, weights } from "./support.ts";

const shapes = {
  q: f32(2, 3, 4, 5),
  k: f32(2, 3, 4, 5),
  v: f32(2, 3, 4, 6),
  bias: f32(2, 1, 1, 4),
  visible: new Shape("bool_type", [4, 1]),
};
const { keeps, leaves } = cases(test, shapes);
const same = (_, x) => x;

/** Attention, with a hook at each place where exporters differ. */
const attention =
  ({ operand = same, scores = same, after = same, axis = -1 } = {}) =>
  (b, inputs) => {
    const kT = b.transpose(operand(b, inputs.k), [0, 1, 3, 2]);
    const raw = b.matmul(operand(b, inputs.q), kT);
    const softmax = b.apply(ops.softmax({ axis }), scores(b, raw, inputs));
    return b.matmul(after(b, softmax), inputs.v);
  };

const biased = (b, x, { bias }) => b.add(b.div(x, 3), bias);
const masked = (b, x, { visible }) => b.map(ops.where(), visible, x, -Infinity);
const guard = (fill) => (b, x) => b.map(ops.where(), b.apply(ops.isnan(), x), fill, x);
const hiddenRows = { inputs: { visible: Argument.from(shapes.visible, [1, 0, 1, 0]) } };

const fuses = (title, hooks, options) =>
  leaves(title, fuseAttention, attention(hooks), "attention", options);

fuses("plain attention", {});
fuses("scaled scores and an additive mask", { scores: biased }, STRICT);
fuses("scales on q and k", { operand: (b, x) => b.mul(0.3, x) });
fuses("a wholly masked row gives NaN", { scores: masked }, hiddenRows);
fuses("or zeros, after torch's guard", { scores: masked, after: guard(0) }, hiddenRows);
fuses("heads folded into the batch around the softmax", {
  scores: (b, x, inputs) => b.reshape(biased(b, x, inputs), [6, 4, 4]),
  after: (b, x) => b.reshape(x, [2, 3, 4, 4]),
});

const scaledBy = (factor) => attention({ operand: (b, x) => b.mul(x, factor) });
leaves(
  "scales stay put without fast math",
  fuseAttention,
  scaledBy(0.3),
  "mul mul attention",
  STRICT,
);
leaves("and so does an extreme scale", fuseAttention, scaledBy(1e-20), "mul mul attention");

keeps("a softmax over the queries", fuseAttention, attention({ axis: 2 }));
keeps("a guard that fills with ones", fuseAttention, attention({ after: guard(1) }));
keeps("other work after the softmax", fuseAttention, attention({ after: (b, x) => b.mul(x, x) }));
keeps(
  "transposed scores",
  fuseAttention,
  attention({ scores: (b, x) => b.transpose(x, [0, 1, 3, 2]) }),
);
keeps(
  "a softmax over rows of another length",
  fuseAttention,
  attention({
    scores: (b, x) => b.reshape(x, [6, 16]),
    after: (b, x) => b.reshape(x, [2, 3, 4, 4]),
  }),
);
keeps("weights that are also a result", fuseAttention, (b, inputs) => {
  const output = attention()(b, inputs);
  return [output, output.inputs[0]];
});
keeps("scores that are also a result", fuseAttention, (b, inputs) => {
  const output = attention()(b, inputs);
  return [output, output.inputs[0].inputs[0]];
});
keeps("constant values", fuseAttention, (b, inputs) =>
  attention()(b, { ...inputs, v: weights(b, [4, 6]) }),
);

const half = new Shape("half_type", [1, 1, 2, 64]);
const halves = { q: half, k: half, v: half };

test("half scores are computed in float, and do not overflow", async () => {
  const module = apply(
    optimizations(),
    graph(halves, attention({ scores: (b, x) => b.mul(x, 0.125) })),
  );
  const large = Argument.generate(half, () => 200);
  const [result] = await runOn("ref", module, { q: large, k: large, v: large });
  assert.ok(result.identical(large));
});

test("a softmax in float between half dots fuses", () => {
  const hooks = {
    scores: (b, x) => b.convert(x, "float_type"),
    after: (b, x) => b.convert(x, "half_type"),
  };
  const names = "convert convert convert attention convert";
  return expectWork(fuseAttention, halves, attention(hooks), names, { tolerance: 4e-3 });
});

test("an attention that was built in half is widened", () => {
  const body = graph({ x0: new Shape("half_type") }, (b, { x0 }) => b.mul(x0, 0.125));
  const build = (b, { q, k, v }) =>
    b.call(ops.attention(), [q, b.transpose(k, [0, 1, 3, 2]), v], [body]);
  const names = "convert convert convert attention convert";
  return expectWork(eliminateDataType, halves, build, names, { tolerance: 4e-3 });
});

test("a transformer layer takes seven kernels", () => {
  const layer = (b, { x, bias }) => {
    let seed = 0;
    const linear = (it, width) =>
      b.add(b.matmul(it, weights(b, [it.lens[2], width], seed++)), weights(b, [width], seed++));
    const heads = () => b.transpose(b.reshape(linear(x, 12), [2, 4, 3, 4]), [0, 2, 1, 3]);
    const norm = (it) => b.sub(it, b.apply(ops.reduceMean({ axes: [2] }), it));
    const mixed = attention({ scores: biased })(b, { q: heads(), k: heads(), v: heads(), bias });
    const y = norm(b.add(linear(b.reshape(b.transpose(mixed, [0, 2, 1, 3]), x.lens), 12), x));
    const inner = linear(y, 20);
    return norm(b.add(linear(b.mul(inner, b.apply(ops.sigmoid(), inner)), 12), y));
  };
  const linear = "dot pointwise";
  const names = `${linear} attention ${linear} fused_reduce ${linear} ${linear} fused_reduce`;
  return expectWork(optimizations(), { x: f32(2, 4, 12), bias: shapes.bias }, layer, names);
});

test.run();
