/** Operators on a recurrent layer's hidden states, [steps, directions, batch, H]. */
import { Argument } from "../../ir/argument.ts";
import { forEachIndex, offsetOf } from "../../ir/indexing.ts";
import { defineOperator, type Operator } from "../../ir/operation.ts";
import type { Shape } from "../../ir/shape.ts";
import { fail } from "../../util/errors.ts";
import { string } from "../attributes.ts";
import { checkedUpTo, checkLens, checkRank } from "./operands.ts";
import { type Direction, direction, LAST_STATES, type LastStates } from "./rnn.ts";

function lastState(name: string, state: keyof LastStates, source: string): Operator<object> {
  return defineOperator(name, {
    attrs: {},
    arity: 1,
    shape(_, [x]) {
      checkRank("the input", x, 4);
      return x.withLens(x.lens.slice(1));
    },
    compute: (_, [x]) =>
      LAST_STATES.get(x.data.buffer)?.[state] ??
      fail(`the input must come straight from ${source}`),
  });
}

export const rnnLastHsOutput = lastState("rnn_last_hs_output", "hidden", "rnn, gru or lstm");
export const rnnLastCellOutput = lastState("rnn_last_cell_output", "cell", "lstm");

/** Both kinds of sequence have their steps first, and the batch next to last. */
function sequencesShape(x: Shape, lengths: Shape, rank: number): Shape {
  checkRank("the input", x, rank);
  checkLens("the lengths", lengths, [x.lens[rank - 2]]);
  return x.asStandard();
}

/** Fills each step from the one that `sourceStep` names, or with zeros if that is out of range. */
function moveSteps(
  [x, lengths]: readonly Argument[],
  steps: number,
  sourceStep: (index: readonly number[], length: number) => number,
): Argument {
  const { lens, strides, ndim } = x.shape;
  const checked = Array.from(lengths.numbers(), (it) => checkedUpTo("length", it, lens[0]));
  const result = Argument.zeros(x.shape.withLens(lens.with(0, steps)));
  forEachIndex(result.shape.lens, (index, position) => {
    const step = sourceStep(index, checked[index[ndim - 2]]);
    if (step < 0 || step >= lens[0]) return;
    result.data[position] = x.data[offsetOf(index.with(0, step), strides)];
  });
  return result;
}

function runsBackwards(layer: Direction, index: readonly number[]): boolean {
  return layer === "reverse" || index[1] === 1;
}

/** The state at which each sequence ends: its last step, or its first when running backwards. */
export const rnnVarSlLastOutput = defineOperator("rnn_var_sl_last_output", {
  attrs: { direction: direction() },
  arity: 2,
  shape: (_, [x, lengths]) => sequencesShape(x, lengths, 4).withLens(x.lens.slice(1)),
  compute: ({ direction }, args, { shape }) =>
    moveSteps(args, 1, (index, length) =>
      runsBackwards(direction, index) ? 0 : length - 1,
    ).reshape(shape.lens),
});

/** Moves the backward direction's states to the start, and clears the steps past each length. */
export const rnnVarSlShiftOutput = defineOperator("rnn_var_sl_shift_output", {
  attrs: { output_name: string("hidden_states"), direction: direction() },
  arity: 2,
  shape: (_, [x, lengths]) => sequencesShape(x, lengths, 4),
  compute: ({ direction }, args, { shape: { lens } }) =>
    moveSteps(args, lens[0], (index, length) => {
      if (index[0] >= length) return -1;
      return index[0] + (runsBackwards(direction, index) ? lens[0] - length : 0);
    }),
});

/** Moves each sequence of [steps, batch, features] to the end, behind zeros. */
export const rnnVarSlShiftSequence = defineOperator("rnn_var_sl_shift_sequence", {
  attrs: {},
  arity: 2,
  shape: (_, [x, lengths]) => sequencesShape(x, lengths, 3),
  compute: (_, args, { shape: { lens } }) =>
    moveSteps(args, lens[0], (index, length) => index[0] - (lens[0] - length)),
});
