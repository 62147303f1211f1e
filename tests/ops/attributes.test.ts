import { test } from "uvu";
import * as assert from "uvu/assert";
import { makeOp } from "../../core/index.ts";
import { AXIS, normalizeIndex, padding, spatial } from "../../core/ops/normalize.ts";
import { f32 } from "../support/graphs.ts";

const X = f32(2, 3, 4, 5);
const normalized = (name, attrs) => makeOp(name, attrs).normalized([X]).attrs;

test("an axis is measured against the input's rank", () => {
  assert.is(normalized("concat", { axis: -4 }).axis, 0);
  assert.equal(normalized("reduce_sum", { axes: [-1, 1] }).axes, [3, 1]);
  assert.throws(
    () => normalized("concat", { axis: 4 }),
    /axis: 4 is out of range: expected -4 to 3/,
  );
  assert.throws(() => normalized("concat", { axis: -5 }), /out of range/);
  assert.throws(() => normalized("reduce_sum", { axes: [3, -1] }), /names an axis twice/);
});

test("a new axis is measured against the output's rank", () => {
  assert.equal(normalized("unsqueeze", { axes: [-1, -6] }).axes, [5, 0]);
  assert.is(normalized("onehot", { axis: -1 }).axis, 4);
  assert.throws(() => normalized("unsqueeze", { axes: [5] }), /expected -5 to 4/);
});

test("a place between axes may equal the rank", () => {
  assert.is(normalized("flatten", { axis: 4 }).axis, 4);
  assert.throws(() => normalized("flatten", { axis: 5 }), /expected -4 to 4/);
});

test("an optional axis stays unset", () => {
  assert.is(normalized("unique", {}).axis, undefined);
  assert.is(normalized("unique", { axis: -1 }).axis, 3);
});

test("slice bounds are clipped to the length of their own axis", () => {
  assert.equal(normalized("slice", { axes: [-1, 1], starts: [-2, -9], ends: [99, -1] }), {
    axes: [3, 1],
    starts: [3, 0],
    ends: [5, 2],
  });
});

/** What the lowest and the highest value become, for an extent of 4. */
const ENDS = [
  { inclusive: true, lowest: -4, highest: 4, results: [0, 4] },
  { inclusive: false, lowest: -3, highest: 3, results: [1, 3] },
];
for (const { inclusive, lowest, highest, results } of ENDS) {
  test(`${inclusive ? "inclusive" : "exclusive"} bounds are clipped or checked`, () => {
    const [clip, check] = ["clip", "check"].map((outside) => (value) => {
      const bound = { outside, inclusive };
      return normalizeIndex(value, 4, { ...AXIS, min: bound, max: bound });
    });
    assert.equal([lowest, highest].map(check), results);
    assert.equal([lowest - 1, highest + 1].map(clip), results);
    assert.throws(() => check(lowest - 1), /out of range/);
    assert.throws(() => check(highest + 1), /out of range/);
  });
}

test("padding becomes two values for each spatial axis", () => {
  const expand = (values, x = X) => padding().normalize(values, { inputs: [x], attrs: {} });
  assert.equal(expand([1, 2]), [1, 2, 1, 2]);
  assert.equal(expand([1, 2, 3, 4]), [1, 2, 3, 4]);
  assert.equal(expand([0, 0], f32(1, 1, 2, 2, 2)), [0, 0, 0, 0, 0, 0]);
  assert.throws(() => expand([1, 2, 3]), /does not suit 2 spatial axes/);
});

test("only a default stretches to another number of spatial axes", () => {
  const context = { inputs: [f32(1, 1, 8)], attrs: {} };
  assert.equal(spatial(1).normalize([1, 1], context), [1]);
  assert.throws(() => spatial(1).normalize([2, 2], context), /does not suit 1 spatial axes/);
});

test("an operation prints as it was given", () => {
  const op = makeOp("concat", { axis: -1 });
  assert.is(String(op.normalized([X])), "concat[axis=3]");
  assert.is(String(op), "concat[axis=-1]");
});

test("attributes are checked, and survive as plain data", () => {
  assert.throws(() => makeOp("concat", { axis: 0.5 }), /attribute axis: expected an integer/);
  assert.throws(() => makeOp("squeeze", { axes: 1 }), /expected a list/);
  assert.throws(() => makeOp("pad", { mode: "mirror" }), /expected one of constant/);
  const given = { pad: { mode: "edge", pads: [1, 2] }, allocate: { shape: X }, unique: {} };
  for (const [name, attrs] of Object.entries(given)) {
    const op = makeOp(name, attrs);
    assert.is(String(makeOp(name, op.values())), String(op));
  }
});

test.run();
