/** Kernels that move elements by indices, rank them, or run along an axis. */
import { test } from "uvu";
import { Argument } from "../../core/index.ts";
import { f32, i32, i64, seededRandom } from "../support/graphs.ts";
import { agrees, apply, MACHINES, shapeOf } from "./support.ts";

/** These kernels have no tiles, so only the threads matter. */
const machines = MACHINES.slice(0, 3);
const exact = { machines, tolerance: 0 };

/** Whole numbers from `low` up to but not including `high`. */
function between(shape, low, high) {
  const random = seededRandom(shape.elements);
  return Argument.generate(shape, () => low + Math.floor(random() * (high - low)));
}

const SPECIALS = [Number.NaN, Infinity, -Infinity, 0, -0, 1e-7, -1e-7];

/** Many ties, and some of every special value. */
function tied(shape) {
  const random = seededRandom(3);
  return Argument.generate(
    shape,
    () => SPECIALS[Math.floor(random() * 400)] ?? Math.floor(random() * 40) - 20,
  );
}

for (const type of ["float", "double", "half", "bf16", "int64", "int32", "uint8", "int8"]) {
  const shape = shapeOf(type, 7, 61, 23);
  const x = /int/.test(type) ? between(shape, -128, 128) : tied(shape);
  agrees(
    `argmax, argmin and topk of ${type}`,
    { x },
    (b, { x }) =>
      [x, b.transpose(x, [2, 1, 0])].flatMap((it, i) =>
        [1, 2].flatMap((axis) => [
          apply(b, "argmax", { axis, select_last_index: i === 0 }, it),
          apply(b, "argmin", { axis, select_last_index: i === 1 }, it),
          ...b.elements(apply(b, "topk", { axis, k: 5, largest: i === 0 }, it)),
          ...b.elements(apply(b, "topk", { axis, k: it.lens[axis], largest: i === 1 }, it)),
        ]),
      ),
    { ...exact, uses: /cpu::topk/ },
  );
}

for (const type of ["float", "double", "int32", "int64"]) {
  agrees(
    `running totals of ${type}`,
    { x: shapeOf(type, 9, 33, 21) },
    (b, { x }) =>
      [0, 1, 2, 3].flatMap((i) => {
        const attrs = { axis: i % 3, exclusive: i % 2 === 1, reverse: i > 1 };
        const input = i === 1 ? b.transpose(x, [1, 2, 0]) : x;
        return ["sum", "prod"].map((fold) => apply(b, `prefix_scan_${fold}`, attrs, input));
      }),
    { machines },
  );

  const data = { x: shapeOf(type, 11, 13, 40) };
  const folds = ["none", "add", "mul", "min", "max"];
  agrees(
    `scatters of ${type} by elements, with repeats`,
    { ...data, at: between(i64(10, 29, 37), -13, 13), updates: shapeOf(type, 10, 30, 39) },
    (b, { x, at, updates }) => [
      ...folds.map((fold) => apply(b, `scatter_${fold}`, { axis: 1 }, x, at, updates)),
      apply(b, "scatter_add", { axis: 1, skip_out_of_bounds: true }, x, b.mul(at, 2), updates),
    ],
    { machines },
  );
  agrees(
    `scatters of ${type} by tuples, with repeats`,
    { ...data, at: between(i32(20, 25, 2), -11, 11), updates: shapeOf(type, 20, 25, 40) },
    (b, { x, at, updates }) =>
      folds.map((fold) => apply(b, `scatternd_${fold}`, {}, x, at, updates)),
    { machines },
  );
}

for (const type of ["float", "half", "uint8", "int64"]) {
  agrees(
    `gathers and reversals of ${type}`,
    { x: shapeOf(type, 9, 17, 31), at: between(i64(9, 15, 30), -9, 9) },
    (b, { x, at }) => [
      ...[0, 1, 2].map((axis) => apply(b, "gather_elements", { axis }, x, at)),
      ...[0, 1, 2].map((axis) => apply(b, "gather", { axis }, x, b.slice(at, 2, 0, 1))),
      ...[1, 2, 3].map((width) => apply(b, "gathernd", {}, x, b.slice(at, 2, 0, width))),
      apply(b, "gathernd", { batch_dims: 1 }, x, b.slice(at, 2, 3, 5)),
      apply(b, "reverse", { axes: [0, 2] }, x),
      apply(b, "reverse", { axes: [1] }, b.transpose(x, [2, 0, 1])),
    ],
    exact,
  );
}

for (const mode of ["linear", "cubic"]) {
  agrees(
    `${mode} resizing, in both layouts`,
    { x: f32(2, 7, 13, 18) },
    (b, { x }) =>
      [x, b.transpose(x, [0, 3, 1, 2])].map((it) =>
        apply(b, "resize", { mode, scales: [1, 1, 2.3, 0.7] }, it),
      ),
    { machines, uses: /cpu::resample/ },
  );
}

agrees("all and any", { x: between(shapeOf("bool", 50, 3, 4), 0, 2) }, (b, { x }) => [
  apply(b, "reduce_all", { axes: [1] }, x),
  apply(b, "reduce_any", { axes: [2] }, x),
]);

test.run();
