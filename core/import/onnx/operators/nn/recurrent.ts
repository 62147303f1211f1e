import type { Instruction } from "../../../../ir/instruction.ts";
import type { Builder } from "../../../../ops/builder.ts";
import * as ops from "../../../../ops/index.ts";
import { joinDirections, recurrences } from "../../../../ops/nn/decompositions/recurrent.ts";
import { type GateFunction, gateFunction } from "../../../../ops/nn/gate-functions.ts";
import { fail } from "../../../../util/errors.ts";
import type { ModelNode, OperatorTable } from "../../../node.ts";

/** The inputs that `layout` puts batch first: X, initial_h and initial_c. */
const BATCHED_INPUTS = [0, 5, 6];

/** Each function that takes an alpha or a beta uses up the next one in that list. */
function activationsOf(node: ModelNode): GateFunction[] {
  const values = {
    alpha: [...node.numbers("activation_alpha", [])],
    beta: [...node.numbers("activation_beta", [])],
  };
  const names = node.strings("activations", []);
  return names.map((name) => gateFunction(name, (parameter) => values[parameter].shift()));
}

/** `inputs` are as ONNX's LSTM takes them, and the node gives the attributes. */
export function recurrentLayer(
  node: ModelNode,
  b: Builder,
  cell: ops.Cell,
  inputs = node.operands,
): (Instruction | undefined)[] {
  const batchFirst = node.flag("layout");
  const relaid = (x: Instruction): Instruction =>
    batchFirst ? b.transpose(x, x.ndim === 4 ? [2, 0, 1, 3] : [1, 0, 2]) : x;
  const recurrenceWeights = inputs[2] ?? fail("input 2 is missing");
  const attrs: ops.LayerAttrs = {
    hidden_size: node.number("hidden_size", recurrenceWeights.lens[2]),
    actv_func: activationsOf(node),
    direction: node.choice("direction", ops.DIRECTIONS),
    clip: node.number("clip", 0),
    linear_before_reset: node.flag("linear_before_reset"),
    input_forget: node.flag("input_forget"),
  };
  const operands = inputs.map((x, i) => (x && BATCHED_INPUTS.includes(i) ? relaid(x) : x));
  const directions = recurrences(b, cell, attrs, operands);
  return (["history", "hidden", "cell"] as const).map((result, i) =>
    node.wantsOutput(i)
      ? b.convert(relaid(joinDirections(b, directions, result)), node.input(0).type)
      : undefined,
  );
}

export const recurrentOperators: OperatorTable = {
  GRU: (node, b) => recurrentLayer(node, b, "gru"),
  LSTM: (node, b) => recurrentLayer(node, b, "lstm"),
  RNN: (node, b) => recurrentLayer(node, b, "rnn"),
};
