import { test } from "uvu";
import { CELLS } from "../../core/ops/index.ts";
import { tensor } from "../ops/cases.ts";
import { f32 } from "../support/graphs.ts";
import { agrees, apply, MACHINES, weights } from "./support.ts";

function check(attrs, lengths, size, { constant = true, machines = undefined } = {}) {
  const { gates, cellWeights } = CELLS[attrs.cell];
  const [steps, batch] = [Math.max(...lengths), lengths.length];
  const parameters = {
    x: f32(steps, batch, gates * size),
    r: f32(gates * size, size),
    h: f32(batch, size),
    c: f32(batch, size),
    p: f32(cellWeights * size),
    lengths: tensor("int32", lengths),
  };
  const full = { activations: CELLS[attrs.cell].functions, ...attrs };
  agrees(
    `${JSON.stringify(attrs)} of size ${size}, for lengths ${lengths}`,
    parameters,
    (b, { x, r, h, c, p, lengths }) => {
      const recurrence = constant ? weights(b, r.lens, size ** -0.5) : b.mul(r, size ** -0.5);
      return b.elements(apply(b, "recurrent", full, x, recurrence, h, c, p, lengths));
    },
    { uses: new RegExp(`cpu::${attrs.cell}`), machines },
  );
}

const RAGGED = [5, 0, 3, 1, 5, 2, 4, 5, 5, 0, 1, 2, 3, 4, 5, 5, 2, 3, 4];

for (const attrs of [
  { cell: "rnn" },
  { cell: "gru" },
  { cell: "gru", linear_before_reset: true },
  { cell: "lstm" },
]) {
  check(attrs, [7], 64);
  check(attrs, [3], 29);
  check({ ...attrs, reverse: true, clip: 0.7 }, RAGGED, 37);
  check(attrs, [3, 2], 1, { constant: false });
}
check({ cell: "lstm", input_forget: true }, RAGGED, 21, { constant: false });

for (const activations of [
  ["hard_sigmoid", "elu", "softsign"],
  ["softplus", "leaky_relu", "relu"],
  ["affine", "scaled_tanh", "thresholded_relu"],
]) {
  check({ cell: "lstm", activations }, [3, 2], 19);
}

function layer(b, x, reverse) {
  const size = x.lens[2];
  const [state, lengths] = [weights(b, [1, size]), b.scalar("int32_type", x.lens[0], [1])];
  const recurrence = weights(b, [size, size], 0.5 * size ** -0.5);
  const attrs = { cell: "rnn", activations: ["tanh"], reverse };
  const operands = [x, recurrence, state, state, weights(b, [size]), lengths];
  return b.element(apply(b, "recurrent", attrs, ...operands), 0);
}

const SEQUENCE = { x: f32(60, 1, 100) };
const threaded = MACHINES.filter((it) => it.MIGRAPHX_NUM_THREADS !== "1");

agrees(
  "two directions of one sequence run side by side",
  SEQUENCE,
  (b, { x }) => [layer(b, b.mul(x, 2), false), layer(b, b.mul(x, 3), true), layer(b, x, true)],
  { uses: /beside=/, machines: threaded },
);
agrees(
  "a layer that reads another waits for it",
  SEQUENCE,
  (b, { x }) => layer(b, b.mul(layer(b, layer(b, x, false), true), 2), false),
  { avoids: /ref::|beside=/, machines: threaded },
);

test.run();
