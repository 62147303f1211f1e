import { test } from "uvu";
import * as assert from "uvu/assert";
import { Literal, Shape } from "../../core/index.ts";
import * as ops from "../../core/ops/index.ts";
import { eliminateCommonSubexpression as cse } from "../../core/passes/common-subexpression.ts";
import { foldConstant } from "../../core/passes/propagate-constant.ts";
import * as rules from "../../core/passes/simplify/arithmetic.ts";
import { dropIdleConvert, mergeConverts } from "../../core/passes/simplify/converts.ts";
import { eliminateDataType } from "../../core/passes/simplify/data-types.ts";
import { recognizeSoftmax } from "../../core/passes/simplify/softmax.ts";
import { f32, graph, i32 } from "../support/graphs.ts";
import { apply, cases, STRICT, weights, work } from "./support.ts";

const [FLOAT, HALF] = ["float_type", "half_type"];
const { rewrites, keeps, leaves } = cases(test, {
  x: f32(3, 3),
  row: f32(3),
  column: f32(3, 1),
  n: i32(3),
  byte: new Shape("int8_type", [3]),
  h: new Shape(HALF, [3, 3]),
});
const justX = (_, { x }) => x;

rewrites("ones go", rules.dropNeutral, (b, { x }) => b.div(b.mul(1, x), 1), justX, STRICT);
rewrites("exact zeros go", rules.dropNeutral, (b, { x }) => b.sub(b.add(x, -0), 0), justX, STRICT);
rewrites("fast math drops + 0", rules.dropNeutral, (b, { x }) => b.add(0, x), justX);
keeps("+ 0 would turn -0 into 0", rules.dropNeutral, (b, { x }) => b.add(x, 0), STRICT);
keeps("0 - x and 1 / x stay", rules.dropNeutral, (b, { x }) => [b.sub(0, x), b.div(1, x)]);
keeps("* 0 stays, for the sake of NaN", rules.dropNeutral, (b, { x }) => b.mul(x, 0));

rewrites(
  "a division by a power of two is a product",
  rules.divideByPowerOfTwo,
  (b, { x }) => b.div(x, -8),
  (b, { x }) => b.mul(x, -0.125),
);
keeps("other divisions stay", rules.divideByPowerOfTwo, (b, { x, n, h }) => [
  b.div(x, 3),
  b.div(x, 0),
  b.div(n, 2),
  b.div(h, 2 ** -20),
]);

rewrites(
  "integer constants regroup, and wrap",
  rules.regroupIntegers,
  (b, { byte }) => b.add(b.add(100, byte), 100),
  (b, { byte }) => b.add(byte, -56),
);
keeps("float constants may be there to round", rules.regroupIntegers, (b, { x }) =>
  b.add(b.add(x, 12582912), -12582912),
);
keeps("a sum and a product do not regroup", rules.regroupIntegers, (b, { n }) =>
  b.mul(b.add(n, 2), 3),
);

rewrites(
  "a constant condition chooses",
  rules.chooseBranch,
  (b, { x, row }) => b.map(ops.where(), b.scalar("bool_type", 0), row, x),
  justX,
);

rewrites(
  "work on a broadcast is done once",
  rules.sinkBroadcast,
  (b, { column }) => b.mul(b.broadcast(column, [3, 5]), 3),
  (b, { column }) => b.broadcast(b.mul(column, 3), [3, 5]),
);
keeps("an outer sum stays", rules.sinkBroadcast, (b, { row, column }) => b.add(row, column));

const converted =
  (name, ...types) =>
  (b, inputs) =>
    types.reduce((x, type) => b.apply(ops.convert({ target_type: type }), x), inputs[name]);
rewrites("a convert to the same type goes", dropIdleConvert, converted("x", FLOAT), justX);
rewrites("a wider type between goes", mergeConverts, converted("x", "double_type", FLOAT), justX);
rewrites(
  "integers by way of float",
  mergeConverts,
  converted("byte", FLOAT, "int32_type"),
  converted("byte", "int32_type"),
);
keeps("a narrower float between rounds", mergeConverts, converted("x", HALF, FLOAT));
keeps("a float cannot hold every int32", mergeConverts, converted("n", FLOAT, "int32_type"));
keeps("an unsigned type wraps", mergeConverts, converted("byte", "uint32_type", "int64_type"));
keeps("a float saturates", mergeConverts, converted("byte", FLOAT, "uint8_type"));

const twoDots = (b, { h }) =>
  b.matmul(b.matmul(h, weights(b, [3, 3], 0, HALF)), weights(b, [3, 2], 1, HALF));
leaves("half dots run in float", eliminateDataType, twoDots, "convert dot dot convert", {
  tolerance: 2e-3,
});
leaves(
  "without fast math they round between",
  eliminateDataType,
  twoDots,
  "convert dot convert convert dot convert",
  STRICT,
);
const afterDot =
  (op) =>
  (b, { h }) => {
    const y = b.apply(op(), b.add(b.matmul(h, h), h));
    return b.add(b.matmul(y, h), y);
  };
leaves(
  "a residual stays in float",
  eliminateDataType,
  afterDot(ops.relu),
  "convert dot add relu dot add convert",
  { tolerance: 2e-3 },
);
leaves(
  "a step function still sees a half",
  eliminateDataType,
  afterDot(ops.floor),
  "convert dot add convert floor convert dot add convert",
  { tolerance: 2e-3 },
);
leaves(
  "a condition that comes from a dot does not widen what it chooses",
  eliminateDataType,
  (b, { h, n, x }) => [n, x].map((it) => b.map(ops.where(), b.matmul(h, h), it, 2 ** 30 + 1)),
  "convert dot convert where where",
);
keeps("a round trip away from any kernel stays", eliminateDataType, converted("x", HALF, FLOAT));

const softmax =
  (peakAxis, totalAxis, lens) =>
  (b, { x }) => {
    const raised = b.apply(ops.exp(), b.sub(x, b.apply(ops.reduceMax({ axes: [peakAxis] }), x)));
    return b.div(raised, b.reshape(b.apply(ops.reduceSum({ axes: [totalAxis] }), raised), lens));
  };
rewrites("a softmax that is spelled out", recognizeSoftmax, softmax(0, 0, [3]), (b, { x }) =>
  b.apply(ops.softmax({ axis: 0 }), x),
);
keeps("sums broadcast the wrong way are no softmax", recognizeSoftmax, softmax(1, 1, [3]));
keeps("nor are reductions on two axes", recognizeSoftmax, softmax(0, 1, [3, 1]));

leaves(
  "duplicates merge, and so do their users",
  cse,
  (b, { x }) => [0, 1].map(() => b.apply(ops.exp(), b.apply(ops.neg(), b.mul(x, 3)))),
  "mul neg exp",
);
keeps("other constants, attributes or orders are no duplicates", cse, (b, { x, row }) => [
  ...[1000015, 1000025, 0, -0].map((value) => b.add(x, value)),
  ...[0.1, 0.1000001].map((alpha) => b.apply(ops.leakyRelu({ alpha }), x)),
  b.sub(row, b.apply(ops.neg(), row)),
  b.sub(b.apply(ops.abs(), row), row),
]);

leaves(
  "constants fold",
  foldConstant,
  (b, { x }) => b.matmul(x, b.apply(ops.exp(), b.add(weights(b, [3, 40]), 1))),
  "dot",
);

test("folding loads no weight, and keeps a broadcast small", () => {
  const storage = { key: "unread", bytes: 4000, load: () => assert.unreachable("it was loaded") };
  const module = graph({}, (b) =>
    b.mul(b.broadcast(b.literal(new Literal(f32(1000), storage)), [5000, 1000]), 3),
  );
  assert.is(apply(foldConstant, module).results[0].literal.storage.bytes, 4000);
});

test("a constant that is used twice at each step is loaded once", () => {
  let loads = 0;
  const load = () => {
    loads++;
    return new Float32Array(20_000).fill(1);
  };
  const module = graph({}, (b) => {
    const stored = new Literal(f32(20_000), { key: "counted", bytes: 80_000, load });
    let y = b.apply(ops.neg(), b.literal(stored));
    for (let i = 0; i < 10; i++) y = b.add(y, y);
    return y;
  });
  assert.is(apply(foldConstant, module).results[0].literal.argument().data[0], -1024);
  assert.is(loads, 1);
});

test("rows of a large table are gathered when the program runs", () => {
  const positions = (rows) => (b) =>
    b.apply(ops.gather(), weights(b, [rows, 100]), b.tensor("int32_type", [3, 4]));
  const left = [10, 1000].map(
    (rows) => work(apply(foldConstant, graph({}, positions(rows)))).length,
  );
  assert.equal(left, [0, 1]);
});

test("folding does not blow small constants up into a large one", () => {
  const module = graph({}, (b) => b.add(weights(b, [1000, 1]), weights(b, [1000])));
  assert.is(work(apply(foldConstant, module)).length, 1);
});

test.run();
