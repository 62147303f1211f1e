import fc from "fast-check";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { Shape } from "../../core/index.ts";
import { forEachIndex, mergeAxes, offsetOf } from "../../core/ir/indexing.ts";
import { broadcastLens, openAxis } from "../../core/ir/shape.ts";
import { product, range } from "../../core/util/lists.ts";
import { f32, i64 } from "../support/graphs.ts";

const strided = (lens, strides) => new Shape("float_type", lens, strides);

function offsetsOf(lens, strides) {
  const offsets = [];
  forEachIndex(lens, (index) => offsets.push(offsetOf(index, strides)));
  return offsets;
}

for (const [shape, traits, bytes] of [
  [f32(2, 3), "standard packed", 24],
  [f32(), "standard packed scalar", 4],
  [f32(2, 0, 3), "standard packed", 0],
  [strided([2, 1, 3], [3, 3, 1]), "standard packed", 24],
  [strided([2, 3], [1, 2]), "packed transposed", 24],
  [strided([2, 3], [5, 1]), "", 32],
  [strided([2, 3], [0, 1]), "broadcasted", 12],
  [strided([2, 3], [0, 0]), "broadcasted scalar", 4],
]) {
  test(`{${shape}} is ${traits || "sliced"}`, () => {
    const all = ["standard", "packed", "transposed", "broadcasted", "scalar"];
    assert.is(all.filter((trait) => shape[trait]).join(" "), traits);
    assert.is(shape.bytes, bytes);
  });
}

test("shapes print as MIGraphX's do", () => {
  assert.is(String(f32(2, 3)), "float_type, {2, 3}, {3, 1}");
  assert.is(String(i64()), "int64_type, {1}, {0}");
  assert.is(String(Shape.tuple([f32(2), i64(1)])), "[float_type, {2}, {1}, int64_type, {1}, {1}]");
  const dims = [{ min: 1, max: 4 }, { min: 3, max: 3 }, openAxis()];
  assert.is(String(Shape.dynamic("half_type", dims)), "dynamic, half_type, {[1..4], 3, ?}");
});

test("equal shapes have equal strides, and shapes of the same values need not", () => {
  const columns = Shape.permuted("float_type", [2, 3], [1, 0]);
  assert.ok(columns.sameValues(f32(2, 3)));
  assert.not(columns.equals(f32(2, 3)));
  assert.not(f32(2, 3).sameValues(i64(2, 3)));
  assert.not(f32().sameValues(Shape.tuple([])));
});

test("broadcasting follows numpy", () => {
  assert.equal(broadcastLens([3, 1], [2, 1, 4], []), [2, 3, 4]);
  assert.equal(broadcastLens([1], [0]), [0]);
  assert.equal(f32(3, 1).broadcastTo([2, 3, 4]).strides, [0, 1, 0]);
  assert.throws(() => broadcastLens([2], [3]), /cannot broadcast \{2\} with \{3\}/);
  assert.throws(() => f32(1, 3).broadcastTo([3]), /cannot broadcast/);
});

const lensList = fc.array(fc.integer({ min: 1, max: 4 }), { maxLength: 4 });

/** Transposed, and with gaps or repeats along some axes. */
const layouts = lensList.chain((lens) => {
  const size = { minLength: lens.length, maxLength: lens.length };
  const steps = fc.array(fc.constantFrom(1, 1, 1, 0, 2), size);
  return fc.tuple(fc.shuffledSubarray(range(lens.length), size), steps).map(([order, steps]) => {
    const { strides } = Shape.permuted("float_type", lens, order);
    const stepped = strides.map((stride, axis) => stride * steps[axis]);
    return strided(lens, stepped);
  });
});

test("a reshaped view visits the same elements in the same order", () => {
  let views = 0;
  const property = fc.property(layouts, lensList, (shape, leading) => {
    fc.pre(shape.elements % product(leading) === 0);
    const view = shape.reshapedView([...leading, shape.elements / product(leading)]);
    assert.ok(view || !shape.standard);
    if (!view) return;
    if (!shape.standard) views++;
    assert.equal(offsetsOf(view.lens, view.strides), offsetsOf(shape.lens, shape.strides));
  });
  fc.assert(property, { seed: 1, numRuns: 500 });
  assert.ok(views > 20);
});

test("so do merged axes, and the span ends at the last of them", () => {
  const property = fc.property(layouts, ({ lens, strides, span }) => {
    const [nest, offsets] = [mergeAxes(lens, [strides]), offsetsOf(lens, strides)];
    assert.equal(offsetsOf(nest.lens, nest.strides[0]), offsets);
    assert.is(span, Math.max(...offsets) + 1);
  });
  fc.assert(property, { seed: 1, numRuns: 300 });
});

test.run();
