/** Whole recurrent layers, with ONNX's inputs: X, W, R, B, lengths, hidden state, cell state, P. */
import { Argument } from "../../ir/argument.ts";
import type { Attribute, Attributes } from "../../ir/attribute.ts";
import { isFloat } from "../../ir/dtype.ts";
import { defineOperator, type Operator } from "../../ir/operation.ts";
import type { Shape } from "../../ir/shape.ts";
import { fail } from "../../util/errors.ts";
import { range, repeat } from "../../util/lists.ts";
import { bool, enumeration, float, int } from "../attributes.ts";
import { runLoop } from "../reference/loops.ts";
import { type GateFunction, gateFunction, gateFunctions } from "./gate-functions.ts";
import { checkLens, checkRank, isGiven } from "./operands.ts";
import { CELLS, type Cell, type RecurrentAttrs, runRecurrence } from "./recurrent.ts";

export const DIRECTIONS = ["forward", "reverse", "bidirectional"] as const;

export type Direction = (typeof DIRECTIONS)[number];

export function direction(): Attribute<Direction> {
  return enumeration(DIRECTIONS, "word");
}

export interface LayerAttrs {
  readonly hidden_size: number;
  readonly actv_func: readonly GateFunction[];
  readonly direction: Direction;
  readonly clip: number;
  readonly linear_before_reset?: boolean;
  readonly input_forget?: boolean;
}

/** The backward direction's functions default to the forward ones. A short list repeats its last. */
function functionsOf(cell: Cell, given: readonly GateFunction[], index: number): GateFunction[] {
  const { functions } = CELLS[cell];
  if (given.length === 0) return functions.map((name) => gateFunction(name));
  const first = given.length > functions.length ? index * functions.length : 0;
  return functions.map((_, i) => given[Math.min(first + i, given.length - 1)]);
}

/** A layer's one or two directions. */
export function directionsOf(cell: Cell, attrs: LayerAttrs): RecurrentAttrs[] {
  return range(attrs.direction === "bidirectional" ? 2 : 1).map((index) => ({
    cell,
    activations: functionsOf(cell, attrs.actv_func, index),
    reverse: attrs.direction === "reverse" || index === 1,
    clip: attrs.clip,
    linear_before_reset: attrs.linear_before_reset ?? false,
    input_forget: attrs.input_forget ?? false,
  }));
}

/** Checks the inputs, and gives the shape of all hidden states: [steps, directions, batch, H]. */
export function layerShape(
  cell: Cell,
  attrs: LayerAttrs,
  inputs: readonly (Shape | undefined)[],
): Shape {
  const [x = fail("X is missing")] = inputs;
  checkRank("X", x, 3);
  if (!isFloat(x.type)) fail(`X must hold floats, but is ${x.type}`);
  const [steps, batch, features] = x.lens;
  const [count, size] = [directionsOf(cell, attrs).length, attrs.hidden_size];
  const width = CELLS[cell].gates * size;
  const expected = {
    W: [count, width, features],
    R: [count, width, size],
    B: [count, 2 * width],
    sequence_lens: [batch],
    initial_h: [count, batch, size],
    initial_c: [count, batch, size],
    P: [count, 3 * size],
  };
  Object.entries(expected).forEach(([name, lens], i) => {
    const input = inputs[i + 1];
    if (i < 2 || isGiven(input)) checkLens(name, input ?? fail(`${name} is missing`), lens);
  });
  return x.withLens([steps, count, batch, size]);
}

function runDirection(
  attrs: RecurrentAttrs,
  index: number,
  args: readonly Argument[],
): Float64Array[] {
  const [x, w, r] = args;
  const [steps, batch, features] = x.shape.lens;
  const [, width, size] = r.shape.lens;
  const part = (arg: Argument | undefined, length: number): Float64Array =>
    arg && isGiven(arg.shape)
      ? Float64Array.from(arg.numbers().subarray(index * length, (index + 1) * length))
      : new Float64Array(length);
  const columns = part(w.view(w.shape.transpose([0, 2, 1])), features * width);
  const sizes = [1, steps * batch, features, width];
  const products = runLoop("dot", steps * batch * width, [x.numbers(), columns], sizes);
  const bias = part(args[3], 2 * width);
  const cellWeights = part(args[7], CELLS[attrs.cell].cellWeights * size);
  if (attrs.cell === "gru") {
    cellWeights.set(bias.subarray(5 * size));
    bias.fill(0, 5 * size);
  }
  return runRecurrence(attrs, steps, [
    products.map((value, i) => value + bias[i % width] + bias[width + (i % width)]),
    part(r, width * size),
    part(args[5], batch * size),
    part(args[6], batch * size),
    cellWeights,
    isGiven(args[4]?.shape) ? args[4].numbers() : repeat(steps, batch),
  ]);
}

export interface LastStates {
  readonly hidden: Argument;
  readonly cell: Argument | undefined;
}

/**
 * MIGraphX reads a layer's last states off its output, which does not hold them. So the reference
 * keeps them beside that output's memory, for as long as it lives.
 */
export const LAST_STATES = new WeakMap<ArrayBufferLike, LastStates>();

function layer(cell: Cell, attrs: Partial<Attributes<LayerAttrs>>): Operator<LayerAttrs> {
  return defineOperator<LayerAttrs>(cell, {
    attrs: {
      hidden_size: int(1),
      actv_func: gateFunctions(CELLS[cell].functions),
      direction: direction(),
      clip: float(0),
      ...attrs,
    },
    arity: [3, cell === "lstm" ? 8 : 6],
    shape: (given, inputs) => layerShape(cell, given, inputs),
    compute(given, args, { shape }) {
      const runs = directionsOf(cell, given).map((it, index) => runDirection(it, index, args));
      const state = shape.lens[2] * shape.lens[3];
      const joined = (result: number, lens: readonly number[]): Argument =>
        Argument.generate(shape.withLens(lens), (i) => {
          const row = Math.floor(i / state);
          const step = Math.floor(row / runs.length);
          return runs[row % runs.length][result][step * state + (i % state)];
        });
      const output = joined(0, shape.lens);
      const [hidden, last] = [1, 2].map((result) => joined(result, shape.lens.slice(1)));
      LAST_STATES.set(output.data.buffer, { hidden, cell: cell === "lstm" ? last : undefined });
      return output;
    },
  });
}

export const rnn = layer("rnn", { actv_func: gateFunctions(["tanh", "tanh"]) });
export const gru = layer("gru", { linear_before_reset: bool() });
export const lstm = layer("lstm", { input_forget: bool() });
