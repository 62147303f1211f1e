/** Each operator in core/ops/nn, on values small enough to work by hand. */
import { test } from "uvu";
import * as assert from "uvu/assert";
import { Argument, Literal } from "../../core/index.ts";
import { makeOp } from "../../core/ops/registry.ts";
import { f32, graph, i32, i64, runOn } from "../support/graphs.ts";
import { gives, refuses } from "./cases.ts";

const floats = (lens, ...values) => Argument.from(f32(...lens), values);
const ints = (lens, ...values) => Argument.from(i32(...lens), values);
const counting = (...lens) => Argument.generate(f32(...lens), (i) => i + 1);
const filled = (value, ...lens) => Argument.generate(f32(...lens), () => value);

gives("dot", {}, [counting(2, 3), counting(3, 1)], floats([2, 1], 14, 32));
gives("dot", {}, [counting(1, 0), counting(0, 2)], floats([1, 2], 0, 0));
const wide = Argument.from(i64(1, 1), [2n ** 31n + 1n]);
gives("dot", {}, [wide, wide], Argument.from(i64(1, 1), [(2n ** 31n + 1n) ** 2n]));
refuses("dot", {}, [counting(2, 3), counting(2, 3)], /inner dimensions/);

const [row, pair] = [counting(1, 1, 4), floats([1, 1, 2], 10, 1)];
gives("convolution", { padding: [1], stride: [2] }, [row, pair], floats([1, 1, 3], 1, 23, 40));
gives("convolution", { dilation: [2] }, [row, pair], floats([1, 1, 2], 13, 24));
gives("convolution", { padding_mode: 1 }, [row, pair], floats([1, 1, 4], 1, 12, 23, 34));
const twoChannels = [counting(1, 2, 1), floats([2, 1, 1], 10, 100)];
gives("convolution", { group: 2 }, twoChannels, floats([1, 2, 1], 10, 200));
refuses("convolution", {}, twoChannels, /do not suit/);

const short = [counting(1, 1, 2), pair];
gives("convolution_backwards", {}, short, floats([1, 1, 3], 10, 21, 2));
gives("convolution_backwards", { stride: [3], padding: [1] }, short, floats([1, 1, 3], 1, 0, 20));
gives(
  "im2col",
  {},
  [counting(1, 2, 1, 3), counting(1, 2, 1, 2)],
  floats([2, 4], 1, 2, 4, 5, 2, 3, 5, 6),
);

const edge = { lengths: [3], stride: [2], padding: [1, 0], ceil_mode: true };
gives("pooling", edge, [row], floats([1, 1, 2], 1.5, 3));
gives("pooling", { ...edge, count_include_pad: true }, [row], floats([1, 1, 2], 1, 3));
const overhang = { lengths: [3], stride: [2], ceil_mode: true, count_include_pad: true };
gives("pooling", overhang, [row], floats([1, 1, 2], 2, 3.5));
gives("pooling", { mode: "max", lengths: [2], dilations: [2] }, [row], floats([1, 1, 2], 3, 4));
gives("pooling", { mode: "lpnorm", dyn_global: true }, [row], floats([1, 1, 1], Math.sqrt(30)));
const ties = floats([1, 2, 2], 5, 5, 1, 2);
gives("pooling_argmax", { lengths: [2] }, [ties], Argument.from(i64(1, 2, 1), [0, 3]));
gives("lrn", { size: 2, alpha: 2, beta: 1 }, [counting(1, 3)], floats([1, 3], 1 / 6, 1 / 7, 0.3));

const asymmetric = { coordinate_transformation_mode: "asymmetric" };
gives("resize", { scales: [1.5], ...asymmetric }, [counting(2)], floats([3], 1, 1, 2));
gives("resize", { mode: "linear" }, [counting(2), ints([1], 4)], floats([4], 1, 1.25, 1.75, 2));
gives("resize", { mode: "linear", sizes: [4] }, [ints([2], 0, 7)], ints([4], 0, 2, 5, 7));
gives("resize", asymmetric, [counting(4), floats([1], 0.5)], floats([2], 1, 3));
refuses("resize", { scales: [2], mode: "area" }, [counting(2)], /must be one of/);
const weights = floats([1, 2], 10, 1);
gives(
  "resample",
  { axis: 1 },
  [counting(2, 3), ints([1, 2], 2, 0), weights],
  floats([2, 1], 31, 64),
);
refuses("resample", {}, [counting(2), ints([1, 2], 2, 0), weights], /index 2 is out of range/);

const square = counting(1, 1, 2, 2);
const pixels = { mode: "linear", coordinates: "pixels" };
gives(
  "grid_sample",
  pixels,
  [square, floats([1, 2, 2], 0.5, 1, -0.5, 0)],
  floats([1, 1, 2], 3.5, 0.5),
);
gives(
  "roialign",
  {},
  [square, floats([1, 4], 0, 0, 2, 2), ints([1], 0)],
  floats([1, 1, 1, 1], 2.5),
);
refuses(
  "roialign",
  {},
  [square, floats([1, 4], 0, 0, Infinity, 2), ints([1], 0)],
  /cannot be sampled/,
);
const whole = floats([1, 5], 0, 0, 0, 1, 1);
gives("max_roi_pool", { output_width: 2 }, [square, whole], floats([1, 1, 1, 2], 3, 4));

const boxes = floats([1, 3, 4], 0, 0, 1, 1, 0, 0, 1, 1.1, 5, 5, 6, 6);
const detections = [boxes, counting(1, 1, 3), ints([1], 3), floats([1], 0.5)];
const kept = [0, 0, 2, 0, 0, 1];
gives("nonmaxsuppression", { use_dyn_output: true }, detections, Argument.from(i64(2, 3), kept));
gives("nonmaxsuppression", {}, detections, Argument.from(i64(3, 3), [...kept, 0, 0, 0]));

const sine = Math.sqrt(3) / 2;
gives("dft", { length: 3 }, [counting(3, 1)], floats([3, 2], 6, 0, -1.5, sine, -1.5, -sine));
const half = floats([3, 2], 10, 0, -2, 2, -2, 0);
gives("dft", { length: 4, onesided: true }, [counting(4, 1)], half);
gives("dft", { length: 4, onesided: true, inverse: true }, [half], counting(4, 1));

// At position 1 the angle is a right angle, which turns (x, y) into (-y, x).
const angles = [floats([2, 1], 1, 0), floats([2, 1], 0, 1)];
const rotated = floats([1, 3, 1, 2], -2, 1, -4, 3, 5, 6);
gives("gqa_rotary_embedding", {}, [counting(1, 3, 1, 2), ints([1], 1), ...angles], rotated);
const append = (...past) => [counting(2, 1, 1, 1), ints([2], ...past), filled(9, 2, 1, 2, 1)];
gives("concat_past_present", { kv_num_heads: 1 }, append(1, 0), floats([2, 1, 2, 1], 9, 1, 2, 9));
refuses("concat_past_present", { kv_num_heads: 1 }, append(2, 0), /position 2 is out of range/);

const tokens = (value) => filled(value, 1, 2, 1, 1);
gives(
  "linear_attention",
  { delta: true },
  [
    filled(10, 1, 2, 1, 1, 1),
    tokens(1),
    tokens(4),
    tokens(0.5),
    filled(0.5, 1, 2, 1),
    filled(0, 1, 1, 1, 1),
  ],
  [floats([1, 2, 1, 1, 1], 20, 25), filled(2.5, 1, 1, 1, 1)],
);

// With relu and weights of 1, a plain RNN gives running sums.
const relus = { actv_func: ["relu"] };
const sums = [counting(3, 1, 1), filled(1, 2, 1, 1), filled(1, 2, 1, 1)];
gives("rnn", { ...relus, direction: 2 }, sums, floats([3, 2, 1, 1], 1, 6, 3, 5, 6, 3));
const zero = filled(0, 1, 1);
gives(
  "recurrent",
  { activations: ["relu"], reverse: true },
  [counting(3, 1, 1), filled(1, 1, 1), zero, zero, filled(0, 1), ints([1], 2)],
  [floats([3, 1, 1], 3, 2, 0), filled(3, 1, 1), zero],
);
const oneStep = (...w) => [
  filled(1, 1, 1, 1),
  floats([1, w.length, 1], ...w),
  filled(0, 1, w.length, 1),
];
gives("gru", relus, oneStep(0.25, 1, 8), filled(6, 1, 1, 1, 1));
gives("lstm", relus, oneStep(2, 3, 5, 7), filled(42, 1, 1, 1, 1));

test("a layer's last states are read off its output", async () => {
  const module = graph({}, (b) => {
    const inputs = oneStep(2, 3, 5, 7).map((arg) => b.literal(Literal.of(arg)));
    const y = b.apply(makeOp("lstm", relus), ...inputs);
    return ["rnn_last_hs_output", "rnn_last_cell_output"].map((name) => b.apply(makeOp(name), y));
  });
  for (const target of ["ref", "cpu"]) {
    const results = await runOn(target, module);
    assert.equal(
      results.map((it) => it.toList()),
      [[42], [14]],
    );
  }
});
refuses("rnn_last_cell_output", {}, [counting(1, 1, 1, 1)], /straight from lstm/);

const states = [counting(3, 2, 1, 1), ints([1], 2)];
const both = { direction: "bidirectional" };
gives("rnn_var_sl_last_output", both, states, floats([2, 1, 1], 3, 2));
gives("rnn_var_sl_shift_output", both, states, floats([3, 2, 1, 1], 1, 4, 3, 6, 0, 0));
gives(
  "rnn_var_sl_shift_sequence",
  {},
  [counting(3, 1, 1), ints([1], 2)],
  floats([3, 1, 1], 0, 1, 2),
);

test("activation functions are given as operations, print, and survive as plain data", () => {
  const op = makeOp("gru", { actv_func: [makeOp("leaky_relu", { alpha: 0.5 }), makeOp("tanh")] });
  assert.match(String(op), "actv_func={leaky_relu[alpha=0.5], tanh},direction=forward");
  assert.is(makeOp("gru", op.values()).key, op.key);
  assert.throws(() => makeOp("gru", { actv_func: ["cos"] }), /not an activation function/);
});

test.run();
