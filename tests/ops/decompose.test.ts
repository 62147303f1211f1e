/** Each decomposition against its operator's own reference, on seeded random attributes. */
import { test } from "uvu";
import * as assert from "uvu/assert";
import { Argument, Shape } from "../../core/index.ts";
import { decompose } from "../../core/ops/nn/decompose.ts";
import {
  COORDINATE_MODES,
  INTERPOLATIONS,
  NEAREST_MODES,
} from "../../core/ops/nn/interpolation.ts";
import { CELLS } from "../../core/ops/nn/recurrent.ts";
import { makeOp } from "../../core/ops/registry.ts";
import { range } from "../../core/util/lists.ts";
import {
  expectClose,
  expectSameAsRef,
  f32,
  graph,
  i32,
  randomInputs,
  runOn,
  seededRandom,
} from "../support/graphs.ts";

const random = seededRandom(4);
const between = (low, high) => low + Math.floor(random() * (high - low + 1));
const several = (count, low, high) => range(count).map(() => between(low, high));
const oneOf = (choices) => choices[between(0, choices.length - 1)];

/** `build` gives instructions. Each is compared with its decomposition. */
async function expectDecomposed(shapes, build, given = {}) {
  const module = graph(shapes, (b, inputs) =>
    [build(b, inputs)]
      .flat()
      .flatMap((ins) => [ins, decompose(b, ins) ?? assert.unreachable(ins.name)]),
  );
  const results = await runOn("ref", module, { ...randomInputs(module), ...given });
  for (let i = 0; i < results.length; i += 2) expectClose(results[i + 1], results[i]);
}

function fuzz(name, rounds, makeCase) {
  test(name, async () => {
    for (const _ of range(rounds)) {
      const [attrs, shapes] = makeCase();
      await expectDecomposed(shapes, (b, inputs) =>
        b.apply(makeOp(name, attrs), ...Object.values(inputs)),
      );
    }
  });
}

function geometry(rank) {
  return {
    padding: several(2 * rank, 0, 2),
    stride: several(rank, 1, 3),
    dilation: several(rank, 1, 2),
    padding_mode: oneOf([0, 0, 0, 1, 2]),
  };
}

fuzz("convolution_backwards", 120, () => {
  const [rank, group, channels] = [between(1, 3), between(1, 2), between(1, 2)];
  const x = f32(between(1, 2), group * channels, ...several(rank, 4, 5));
  const w = f32(group * channels, between(1, 3), ...several(rank, 1, 4));
  return [
    { ...geometry(rank), group },
    { x, w },
  ];
});

fuzz("im2col", 30, () => {
  const rank = between(1, 3);
  return [
    geometry(rank),
    { x: f32(1, 2, ...several(rank, 5, 7)), w: f32(1, 2, ...several(rank, 1, 3)) },
  ];
});

fuzz("lrn", 20, () => [
  { size: between(1, 6), alpha: 0.7, beta: 0.6, bias: 1.5 },
  { x: f32(2, between(1, 5), ...several(between(0, 2), 0, 3)) },
]);

fuzz("pooling", 6, () => [
  { mode: between(0, 2), dyn_global: true },
  { x: f32(2, 3, ...several(2, 1, 4)) },
]);

fuzz("resize", 200, () => {
  const attrs = {
    mode: oneOf([...INTERPOLATIONS, "nearest"]),
    nearest_mode: oneOf(NEAREST_MODES),
    coordinate_transformation_mode: oneOf([...COORDINATE_MODES, "half_pixel", "asymmetric"]),
    ...oneOf([
      { sizes: several(3, 0, 9) },
      { scales: several(3, 1, 3) },
      { scales: several(3, 3, 25).map((tenths) => tenths / 10) },
    ]),
  };
  const type = attrs.mode === "nearest" ? oneOf(["int64_type", "half_type"]) : "float_type";
  return [attrs, { x: new Shape(type, several(3, 1, 5)) }];
});

test("interpolated integers round and saturate", () => {
  const x = Argument.from(new Shape("uint8_type", [4]), [0, 0, 255, 255]);
  const op = makeOp("resize", { mode: "cubic", scales: [2] });
  return expectDecomposed({ x: x.shape }, (b, inputs) => b.apply(op, inputs.x), { x });
});

test("what primitives would get wrong, or make huge, stays as it is", () => {
  graph({ n: i32(1, 3), x: f32(1, 1, 1) }, (b, { n, x }) => {
    const lrn = b.apply(makeOp("lrn"), n);
    const spread = b.apply(makeOp("convolution_backwards", { stride: [1e12] }), x, x);
    for (const ins of [lrn, spread]) assert.is(decompose(b, ins), undefined);
    return [];
  });
});

function layerShapes(cell, count) {
  const width = 3 * CELLS[cell].gates;
  const state = f32(count, 3, 3);
  return {
    x: f32(4, 3, 2),
    w: f32(count, width, 2),
    r: f32(count, width, 3),
    bias: f32(count, 2 * width),
    lengths: i32(3),
    hidden: state,
    ...(cell === "lstm" && { state, peepholes: f32(count, 9) }),
  };
}

const lengths = Argument.from(i32(3), [4, 0, 2]);

for (const cell of Object.keys(CELLS)) {
  test(`${cell} and its last states`, async () => {
    for (const round of range(12)) {
      const direction = round % 3;
      const flag = { gru: "linear_before_reset", lstm: "input_forget" }[cell];
      const attrs = {
        hidden_size: 3,
        direction,
        clip: oneOf([0, 0.5]),
        ...(flag && { [flag]: round % 2 }),
      };
      const build = (b, inputs) => {
        const operands = Object.values(inputs).map((it, i) =>
          i > 2 && random() < 0.3 ? b.apply(makeOp("undefined")) : it,
        );
        const y = b.apply(makeOp(cell, attrs), ...operands);
        const lasts = ["rnn_last_hs_output", ...(cell === "lstm" ? ["rnn_last_cell_output"] : [])];
        return [y, ...lasts.map((name) => b.apply(makeOp(name), y))];
      };
      await expectDecomposed(layerShapes(cell, direction === 2 ? 2 : 1), build, { lengths });
    }
  });
}

test("a last state is still found after its layer has been decomposed", async () => {
  for (const count of [1, 2]) {
    const module = graph(layerShapes("lstm", count), (b, inputs) => {
      const op = makeOp("lstm", { hidden_size: 3, direction: count });
      const y = b.apply(op, ...Object.values(inputs));
      return b.apply(makeOp("rnn_last_cell_output"), y);
    });
    await expectSameAsRef("cpu", module, { inputs: { ...randomInputs(module), lengths } });
  }
});

test.run();
