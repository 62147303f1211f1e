import { test } from "uvu";
import * as assert from "uvu/assert";
import { Argument, makeOp, Shape } from "../../core/index.ts";
import { infer } from "../../core/ir/infer.ts";
import { f32 } from "../support/graphs.ts";
import { apply, floats, gives, longs, refuses, tensor } from "./cases.ts";

const SIX = [1, 2, 3, 4, 5, 6];
const X = floats(SIX, [2, 3]);
const ROW = floats([1, 2, 3]);
const zeros = (...lens) => Argument.zeros(f32(...lens));

gives("identity", {}, [X, ROW], X);
gives("contiguous", {}, [X], X);
gives("layout", { permutation: [1, 0] }, [X], X);
gives("transpose", { permutation: [1, 0] }, [X], floats([1, 4, 2, 5, 3, 6], [3, 2]));
gives("reshape", { dims: [0, 1, -1] }, [X], floats(SIX, [2, 1, 3]));
gives("reshape", { dims: [0, -1] }, [zeros(0, 3, 4)], zeros(0, 12));
gives("reshape", {}, [X, zeros(3, 2)], floats(SIX, [3, 2]));
gives("reshape_lazy", { dims: [3, -1] }, [X], floats(SIX, [3, 2]));
gives("flatten", { axis: 2 }, [X], floats(SIX, [6, 1]));
gives("squeeze", {}, [floats(SIX, [1, 6, 1])], floats(SIX));
gives("squeeze", { axes: [-1] }, [floats(SIX, [1, 6, 1])], floats([SIX]));
gives("unsqueeze", { axes: [0, -1] }, [X], floats(SIX, [1, 2, 3, 1]));
gives("unsqueeze", { axes: [0], steps: [2] }, [floats(SIX)], X);
gives("unsqueeze", { axes: [2, 4, 5], steps: [2] }, [zeros(3, 4, 10)], zeros(3, 4, 2, 5, 1, 1));
refuses("reshape", { dims: [4, -1] }, [X], /Wrong number of elements/);
refuses("reshape", { dims: [-1, -1] }, [X], /one -1/);
refuses("squeeze", { axes: [0] }, [X], /does not have length 1/);
refuses("transpose", { permutation: [0, 0] }, [X], /not a permutation/);

const ROWS = floats([1, 2, 3, 1, 2, 3], [2, 3]);
const COLUMNS = floats([1, 1, 2, 2, 3, 3], [3, 2]);

gives("multibroadcast", { out_lens: [2, 3] }, [ROW], ROWS);
gives("multibroadcast", {}, [ROW, zeros(2, 1)], ROWS);
gives("broadcast", { out_lens: [3, 2] }, [ROW], COLUMNS);
gives("broadcast", { axis: 1 }, [ROW, X], ROWS);
gives("broadcast_for_dot", {}, [ROW.reshape([1, 3]), zeros(2, 3, 5)], ROWS.reshape([2, 1, 3]));
gives("broadcast_with_dims", {}, [ROW, longs([2, 1])], ROWS);
gives("scalar", { scalar_bcst_dims: [1, 2] }, [floats([7])], floats([[7, 7]]));
refuses("multibroadcast", { out_lens: [3, 2] }, [ROW], /cannot broadcast/);
refuses("broadcast", { axis: -1, out_lens: [3] }, [ROW], /does not fit/);
refuses("broadcast_with_dims", {}, [ROW, longs([-2, 3])], /not a valid shape/);

const TAIL = floats([2, 3, 5, 6], [2, 2]);

gives("slice", { axes: [-1], starts: [-2], ends: [99] }, [X], TAIL);
gives("slice", { axes: [1], ends: [3] }, [X, longs([1])], TAIL);
gives("slice", { axes: [1] }, [X, longs([-2]), longs([99])], TAIL);
gives("slice", { starts: [1], ends: [3] }, [X, longs([-1])], TAIL);
gives("slice", {}, [X, longs([1]), longs([3]), longs([1])], TAIL);
gives("slice", { axes: [1], starts: [2], ends: [1] }, [X], zeros(2, 0));
gives("step", { axes: [1], steps: [2] }, [X], floats([1, 3, 4, 6], [2, 2]));
gives("reverse", { axes: [-1] }, [X], floats([3, 2, 1, 6, 5, 4], [2, 3]));
gives("reverse", { axes: [0, 1] }, [X], floats([6, 5, 4, 3, 2, 1], [2, 3]));
gives(
  "concat",
  { axis: 1 },
  [TAIL, zeros(2, 0), X],
  floats([2, 3, 1, 2, 3, 5, 6, 4, 5, 6], [2, 5]),
);
refuses("slice", { axes: [1] }, [X, longs([1])], /left empty/);
refuses("step", { axes: [0], steps: [0] }, [X], /step of 1 or more/);
refuses("concat", {}, [X, TAIL], /differ off axis 0/);

gives("pad", { pads: [2, -1], value: 9 }, [ROW], floats([9, 9, 1, 2]));
gives("pad", { pads: [2, 3], mode: 1 }, [ROW], floats([3, 2, 1, 2, 3, 2, 1, 2]));
gives("pad", { pads: [2, 1], mode: 2 }, [ROW], floats([1, 1, 1, 2, 3, 3]));
gives("pad", { pads: [2, 1], mode: "wrap" }, [ROW], floats([2, 3, 1, 2, 3, 1]));
gives("fixed_pad", {}, [X], X);
gives("fixed_pad", { out_lens: [2, 3] }, [TAIL], floats([2, 3, 0, 5, 6, 0], [2, 3]));
refuses("pad", { pads: [-2, -2] }, [ROW], /crops more/);
refuses("fixed_pad", { out_lens: [2] }, [ROW], /exceeds/);

gives("gather", { axis: 1 }, [X, longs([[-1, 0]])], floats([3, 1, 6, 4], [2, 1, 2]));
gives("gather", {}, [ROW, longs(1)], floats(2));
gives("gather_elements", {}, [X, longs([[1, -2]])], floats([[4, 2]]));
gives("gathernd", {}, [X, longs([1, -1, 0, 1], [2, 2])], floats([6, 2]));
gives("gathernd", {}, [X, longs([1])], floats([4, 5, 6]));
gives("gathernd", { batch_dims: 1 }, [X, longs([[2], [0]])], floats([3, 4]));
refuses("gather", {}, [ROW, longs([3])], /index 3 is out of range/);
refuses("gather_elements", { axis: 1 }, [X, longs([[3]])], /index 3 is out of range/);
refuses("gathernd", {}, [X, longs([0, -4])], /index -4 is out of range/);
refuses("gathernd", {}, [X, longs([0, 0, 0])], /do not fit/);

/** Of 1, 2, 3, when -5 and 4 go to the last element and 7 to the first. */
const SCATTERED = {
  none: [7, 2, 4],
  add: [8, 2, 2],
  mul: [7, 2, -60],
  min: [1, 2, -5],
  max: [7, 2, 4],
};
for (const [how, result] of Object.entries(SCATTERED)) {
  for (const type of ["float", "int64"]) {
    const [x, updates, y] = [[1, 2, 3], [-5, 4, 7], result].map((it) => tensor(type, it));
    gives(`scatter_${how}`, {}, [x, longs([2, -1, 0]), updates], y);
    gives(`scatternd_${how}`, {}, [x, longs([[2], [-1], [0]]), updates], y);
  }
}
gives("scatter_mean", {}, [ROW, longs([0]), floats([-4])], floats([-1.5, 2, 3]));
gives("scatternd_mean", {}, [longs([1, 2]), longs([[0]]), longs([-4])], longs([-2, 2]));
gives("scatternd_none", {}, [X, longs([[1]]), ROW.reshape([1, 3])], ROWS);
gives(
  "scatter_none",
  { axis: 1 },
  [X, longs([[2], [0]]), TAIL],
  floats([1, 2, 2, 5, 5, 6], [2, 3]),
);
gives(
  "scatter_add",
  { skip_out_of_bounds: true },
  [ROW, longs([3, 0, -4]), ROW],
  floats([3, 2, 3]),
);
refuses("scatter_none", {}, [ROW, longs([3]), floats([0])], /index 3 is out of range/);
refuses("scatternd_none", {}, [X, longs([[0]]), TAIL], /updates must be \{1, 3\}/);

const OFF_ON = floats([5, 9]);

gives("onehot", { depth: 2 }, [longs([0, -1, 2]), OFF_ON], floats([9, 5, 5, 9, 5, 5], [3, 2]));
gives(
  "onehot",
  { axis: 0 },
  [longs([0, -1, 2]), longs(2), OFF_ON],
  floats([9, 5, 5, 5, 9, 5], [2, 3]),
);
gives("fill", {}, [floats([7]), ROW], floats([7, 7, 7]));
gives("dimensions_of", { start: 1, end: 3 }, [zeros(2, 3, 4)], longs([3, 4]));
gives("dynamic_range", {}, [longs(10), longs(3), longs(-3)], longs([10, 7, 4]));
gives("dynamic_range", {}, [longs(1), longs(0), longs(2)], longs([]));
gives("dynamic_range", { max_output: 2 }, [floats(1), floats(9), floats(0.5)], floats([1, 1.5]));
refuses("onehot", {}, [longs([0]), OFF_ON], /depth must be given/);
refuses("dimensions_of", { end: 3 }, [X], /not a range/);
refuses("dynamic_range", {}, [longs(0), longs(1), longs(0)], /delta must not be 0/);

const UP_TO_FOUR = Shape.dynamic("float_type", [{ min: 1, max: 4 }]);

gives("allocate", { shape: f32(2) }, [], zeros(2));
gives("allocate", { shape: UP_TO_FOUR }, [longs([3])], zeros(3));
gives("allocate", { buf_type: "int64_type" }, [longs([1, 2])], longs([[0, 0]]));
gives("outline", { shape: f32(2) }, [], zeros(2));
gives("load", { shape: f32(2), offset: 8 }, [X], floats([3, 4]));
gives(
  "as_shape",
  { shape: new Shape("float_type", [2, 2], [1, 3]) },
  [X],
  floats([1, 4, 2, 5], [2, 2]),
);
refuses("allocate", {}, [], /needs a shape/);
refuses("load", { shape: f32(2), offset: 20 }, [X], /do not lie within/);

gives(
  "multinomial",
  {},
  [floats([[2, 2, 8]]), floats([[0.1, 0.25, 0.99]])],
  tensor("int32", [[0, 2, 2]]),
);

test("fixed_pad gives a static shape for a varying one", () => {
  assert.equal(infer(makeOp("fixed_pad", { out_lens: [4] }), [UP_TO_FOUR], []).shape.lens, [4]);
  assert.equal(infer(makeOp("fixed_pad", {}), [UP_TO_FOUR], []).shape.lens, [4]);
});

const draw = (seed, type, count) =>
  apply("random_uniform", {}, longs(seed), Argument.zeros(new Shape(type, [count]))).toList();

test("random_uniform follows its seed, and random_seed does not repeat", () => {
  assert.equal(draw(1, "float_type", 8), draw(1, "float_type", 8));
  assert.not.equal(draw(1, "float_type", 8), draw(2n ** 40n + 1n, "float_type", 8));
  assert.not.equal(apply("random_seed", {}).toList(), apply("random_seed", {}).toList());
});

for (const [type, end] of [
  ["half_type", 1],
  ["double_type", 1],
  ["int8_type", 128],
  ["uint64_type", 2 ** 64],
]) {
  test(`random_uniform spreads ${type} evenly`, () => {
    const values = draw(7, type, 8000).map(Number);
    if (end === 1) assert.ok(values.every((value) => value > 0 && value < 1));
    for (let eighth = 0; eighth < 8; eighth++) {
      const count = values.filter((value) => Math.floor((value / end) * 8) === eighth).length;
      assert.ok(Math.abs(count - 1000) < 150, `${count} values in eighth ${eighth}`);
    }
  });
}

test.run();
