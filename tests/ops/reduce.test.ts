import { test } from "uvu";
import * as assert from "uvu/assert";
import { apply, floats, gives, longs, refuses, tensor } from "./cases.ts";

const { NaN: NAN } = Number;
const BIG = 2n ** 62n + 1n;
const VALUES = [3, 0, 3, -2, 5, 6];
const X = floats(VALUES, [2, 3]);
const NO_COLUMNS = floats([], [1, 0]);

/** Of each row of X. */
const REDUCED = {
  reduce_sum: [6, 9],
  reduce_mean: [2, 3],
  reduce_prod: [0, -60],
  reduce_min: [0, -2],
  reduce_max: [3, 6],
  reduce_all: [0, 1],
  reduce_any: [1, 1],
};
for (const [name, result] of Object.entries(REDUCED)) {
  for (const type of ["float", "half", "int32"]) {
    gives(name, { axes: [-1] }, [tensor(type, VALUES, [2, 3])], tensor(type, result, [2, 1]));
  }
}
gives("reduce_sum", {}, [X, longs([0])], floats([[1, 5, 9]]));
gives("reduce_sum", { axes: [0, 1] }, [X], floats([[15]]));
gives("reduce_sum", { axes: [0] }, [longs([BIG, 2])], longs([BIG + 2n]));
gives("reduce_sum", { axes: [0] }, [tensor("half", [2048, 1, 1])], tensor("half", [2050]));
gives("reduce_max", { axes: [0] }, [floats([1, NAN, 2])], floats([NAN]));
gives("reduce_max", { axes: [1] }, [NO_COLUMNS], floats([[-Infinity]]));
gives("reduce_prod", { axes: [1] }, [NO_COLUMNS], floats([[1]]));

gives("softmax", {}, [floats([[1000, 1001]])], floats([[0.2689414, 0.7310586]]));
gives("logsoftmax", { axis: 0 }, [floats([1000, 1001])], floats([-1.3132617, -0.3132617]));

test("logsoftmax keeps a log probability that is nearly 0", () => {
  const [best] = apply("logsoftmax", { axis: 0 }, tensor("double", [0, -50])).toList();
  assert.ok(Math.abs(best / -1.9287498479639178e-22 - 1) < 1e-12);
});

const scanned = (values) => floats(values, [2, 3]);

gives("prefix_scan_sum", {}, [X], scanned([3, 0, 3, 1, 5, 9]));
gives("prefix_scan_sum", { axis: 1, exclusive: true }, [X], scanned([0, 3, 3, 0, -2, 3]));
gives("prefix_scan_sum", { axis: -1, reverse: true }, [X], scanned([6, 3, 3, 9, 11, 6]));
gives("prefix_scan_sum", {}, [longs([BIG, 2])], longs([BIG, BIG + 2n]));
gives(
  "prefix_scan_prod",
  { exclusive: true, reverse: true },
  [longs([2, 3, 4])],
  longs([12, 4, 1]),
);
gives(
  "prefix_scan_logsumexp",
  {},
  [floats([-Infinity, 800, 800])],
  floats([-Infinity, 800, 800.69315]),
);

gives("argmax", { axis: 1 }, [X], longs([[0], [2]]));
gives("argmax", { axis: 1, select_last_index: true }, [X], longs([[2], [2]]));
gives("argmin", {}, [X], longs([[1, 0, 0]]));
gives("argmin", {}, [floats([1, NAN, 0])], longs([1]));
gives("argmax", {}, [longs([BIG, BIG + 1n])], longs([1]));
refuses("argmax", { axis: 1 }, [NO_COLUMNS], /axis 1 is empty/);

gives("topk", { k: 2, axis: 1 }, [X], [floats([3, 3, 6, 5], [2, 2]), longs([0, 2, 2, 1], [2, 2])]);
gives("topk", { largest: false }, [X], [floats([[-2, 0, 3]]), longs([[1, 0, 0]])]);
gives("topk", {}, [floats([1, NAN, 2]), longs([7, 8, 9])], [floats([NAN]), longs([8])]);
gives("topk", { k: 0 }, [floats([1])], [floats([]), longs([])]);
refuses("topk", { k: 3 }, [X], /k is 3/);

const SPARSE = floats([0, 1, NAN, 0], [2, 2]);

gives("nonzero", {}, [SPARSE], longs([0, 1, 0, 0, 1, 0, 0, 0], [2, 4]));
gives("dynamic_nonzero", {}, [SPARSE], longs([0, 1, 1, 0], [2, 2]));
gives("dynamic_nonzero", {}, [floats([0, 0])], longs([], [1, 0]));

const uniques = (values, ...lists) => [values, ...lists.map((list) => longs(list))];
const REPEATS = floats([2, 1, 2, 7, 8, 7], [2, 3]);

gives(
  "unique",
  {},
  [REPEATS],
  uniques(floats([1, 2, 7, 8]), [1, 0, 3, 4], [1, 0, 1, 2, 3, 2], [1, 2, 2, 1]),
);
gives(
  "unique",
  { axis: -1, sorted: false },
  [REPEATS],
  uniques(floats([2, 1, 7, 8], [2, 2]), [0, 1], [0, 1, 0], [2, 1]),
);
gives("unique", {}, [floats([])], uniques(floats([]), [], [], []));

gives("determinant", {}, [floats([0, 2, 3, 4, 1, 2, 2, 4], [2, 2, 2])], floats([-6, 0]));
refuses("determinant", {}, [X], /square/);

const VAST_AND_EMPTY = floats([], [8, 2 ** 31, 0]);

gives("softmax", { axis: 2 }, [VAST_AND_EMPTY], VAST_AND_EMPTY);
gives("prefix_scan_sum", { axis: 1 }, [VAST_AND_EMPTY], VAST_AND_EMPTY);
refuses("unique", { axis: 1 }, [VAST_AND_EMPTY], /needs 17\.2 GB/);

test.run();
