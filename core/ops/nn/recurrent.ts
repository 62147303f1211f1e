/** The one primitive behind every RNN, GRU and LSTM. */
import { Argument } from "../../ir/argument.ts";
import { defineOperator } from "../../ir/operation.ts";
import { Shape } from "../../ir/shape.ts";
import { fail } from "../../util/errors.ts";
import { clamp } from "../../util/lists.ts";
import { bool, enumeration, float } from "../attributes.ts";
import { checkSameType } from "../checks.ts";
import { evaluator, type GateFunction, gateFunctions } from "./gate-functions.ts";
import { checkedUpTo, checkLens, checkRank } from "./operands.ts";

/** Gates come in ONNX's order: z, r, h for a GRU, and i, o, f, c for an LSTM. */
export const CELLS = {
  rnn: { gates: 1, cellWeights: 1, functions: ["tanh"] },
  gru: { gates: 3, cellWeights: 1, functions: ["sigmoid", "tanh"] },
  lstm: { gates: 4, cellWeights: 3, functions: ["sigmoid", "tanh", "tanh"] },
} as const;

export type Cell = keyof typeof CELLS;

export interface RecurrentAttrs {
  readonly cell: Cell;
  /** As many as `CELLS` lists. */
  readonly activations: readonly GateFunction[];
  readonly reverse: boolean;
  /** Bounds each gate before its activation, unless it is 0. */
  readonly clip: number;
  readonly linear_before_reset: boolean;
  /** The forget gate is 1 less the input gate. */
  readonly input_forget: boolean;
}

type Vector = Float64Array;

/** Advances one sequence by a step: gives its next hidden state, and updates `cell` in place. */
type Step = (projected: Vector, hidden: Vector, cell: Vector) => Vector;

function stepFunction(attrs: RecurrentAttrs, recurrence: Vector, cellWeights: Vector): Step {
  const size = cellWeights.length / CELLS[attrs.cell].cellWeights;
  const limit = attrs.clip > 0 ? attrs.clip : Infinity;
  const functions = attrs.activations.map(evaluator);
  const [f, g] = functions.map((apply) => (x: number) => apply(clamp(x, -limit, limit)));
  /** Unit `i` of a gate's product with a state. */
  const feedback = (gate: number, i: number, state: Vector): number => {
    const row = (gate * size + i) * size;
    let total = 0;
    for (let k = 0; k < size; k++) total += recurrence[row + k] * state[k];
    return total;
  };
  const input = (x: Vector, gate: number, i: number, state: Vector): number =>
    x[gate * size + i] + feedback(gate, i, state);

  const rnn: Step = (x, hidden) => hidden.map((_, i) => f(input(x, 0, i, hidden)));

  const gru: Step = (x, hidden) => {
    const reset = hidden.map((_, i) => f(input(x, 1, i, hidden)));
    const damped = hidden.map((value, i) => value * reset[i]);
    return hidden.map((value, i) => {
      const update = f(input(x, 0, i, hidden));
      const carried = attrs.linear_before_reset
        ? reset[i] * (feedback(2, i, hidden) + cellWeights[i])
        : feedback(2, i, damped) + cellWeights[i];
      return (1 - update) * g(x[2 * size + i] + carried) + update * value;
    });
  };

  const lstm: Step = (x, hidden, cell) =>
    hidden.map((_, i) => {
      const peeping = (gate: number): number =>
        f(input(x, gate, i, hidden) + cellWeights[gate * size + i] * cell[i]);
      const admit = peeping(0);
      const keep = attrs.input_forget ? 1 - admit : peeping(2);
      cell[i] = keep * cell[i] + admit * g(input(x, 3, i, hidden));
      return peeping(1) * functions[2](cell[i]);
    });

  return { rnn, gru, lstm }[attrs.cell];
}

/** The meaning of `recurrent`, in doubles: all hidden states, the last one, and the last cell. */
export function runRecurrence(
  attrs: RecurrentAttrs,
  steps: number,
  inputs: readonly ArrayLike<number>[],
): Vector[] {
  const [projected, recurrence, hiddens, cells, cellWeights, lengths] = inputs.map((it) =>
    Float64Array.from(it),
  );
  const step = stepFunction(attrs, recurrence, cellWeights);
  const size = hiddens.length / lengths.length;
  const width = CELLS[attrs.cell].gates * size;
  const history = new Float64Array(steps * hiddens.length);
  lengths.forEach((length, n) => {
    const [hidden, cell] = [hiddens, cells].map((all) => all.subarray(n * size, (n + 1) * size));
    if (checkedUpTo("sequence length", length, steps) === 0) {
      hidden.fill(0);
      cell.fill(0);
    }
    for (let i = 0; i < length; i++) {
      const row = (attrs.reverse ? length - 1 - i : i) * lengths.length + n;
      hidden.set(step(projected.subarray(row * width, (row + 1) * width), hidden, cell));
      history.set(hidden, row * size);
    }
  });
  return [history, hiddens, cells];
}

/**
 * Runs cells in one direction. The inputs, for a hidden size H and G gates:
 *
 * 0. the projected inputs with their biases, [steps, batch, G · H];
 * 1. the recurrence weights, [G · H, H];
 * 2. the first hidden state, [batch, H];
 * 3. the first cell state, [batch, H], which only an LSTM changes;
 * 4. an LSTM's peepholes [3 · H], a GRU's recurrent bias of gate h [H], or for an RNN an unused [H];
 * 5. each sequence's length, [batch].
 *
 * The results: every hidden state [steps, batch, H], with zeros past a sequence's end; the last
 * hidden state; and the last cell state. Those two are zeros for a sequence of no steps.
 */
export const recurrent = defineOperator<RecurrentAttrs>("recurrent", {
  attrs: {
    cell: enumeration(["rnn", "gru", "lstm"], "word"),
    activations: gateFunctions(CELLS.rnn.functions),
    reverse: bool(),
    clip: float(0),
    linear_before_reset: bool(),
    input_forget: bool(),
  },
  arity: 6,
  shape(attrs, inputs) {
    const [projected, recurrence, hidden, cell, cellWeights, lengths] = inputs;
    const kind = CELLS[attrs.cell];
    if (attrs.activations.length !== kind.functions.length) {
      fail(`${attrs.cell} needs ${kind.functions.length} activation functions`);
    }
    checkSameType(inputs.slice(0, 5));
    checkRank("the hidden state", hidden, 2);
    const [batch, size] = hidden.lens;
    checkLens("the projected input", projected, [projected.lens[0], batch, kind.gates * size]);
    checkLens("the recurrence", recurrence, [kind.gates * size, size]);
    checkLens("the cell state", cell, hidden.lens);
    checkLens("the cell's weights", cellWeights, [kind.cellWeights * size]);
    checkLens("the lengths", lengths, [batch]);
    const state = hidden.asStandard();
    return Shape.tuple([projected.withLens(projected.lens.with(2, size)), state, state]);
  },
  compute(attrs, args, { shape }) {
    const inputs = args.map((arg) => arg.numbers());
    const results = runRecurrence(attrs, args[0].shape.lens[0], inputs);
    return Argument.tuple((shape.subShapes ?? []).map((it, i) => Argument.from(it, results[i])));
  },
});
