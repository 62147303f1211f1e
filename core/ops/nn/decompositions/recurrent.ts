/** Recurrent layers as one `dot` over all steps, and then `recurrent`, for each direction. */
import type { Instruction } from "../../../ir/instruction.ts";
import type { Lens } from "../../../ir/shape.ts";
import type { Builder } from "../../builder.ts";
import * as ops from "../../index.ts";
import { arithmeticType } from "../../pointwise/define.ts";
import { isGiven } from "../operands.ts";

type Operands = readonly (Instruction | undefined)[];

/** The results of `recurrent`, by position. */
const RESULTS = { history: 0, hidden: 1, cell: 2 } as const;

function oneDirection(
  b: Builder,
  attrs: ops.RecurrentAttrs,
  index: number,
  operands: Operands,
): Instruction {
  const [x, w, r] = operands as Instruction[];
  const [bias, lengths, hidden, cell, peepholes] = operands
    .slice(3)
    .map((it) => (isGiven(it?.shape) ? it : undefined));
  const [steps, batch, features] = x.lens;
  const [, width, size] = r.lens;
  const type = arithmeticType(x.type);
  const part = (both: Instruction | undefined, lens: Lens): Instruction =>
    both
      ? b.convert(b.reshape(b.slice(both, 0, index, index + 1), lens), type)
      : b.scalar(type, 0, lens);

  const rows = b.reshape(b.convert(x, type), [steps * batch, features]);
  let projected = b.matmul(rows, b.transpose(part(w, [width, features]), [1, 0]));
  let cellWeights = part(peepholes, [ops.CELLS[attrs.cell].cellWeights * size]);
  if (bias) {
    const both = part(bias, [2 * width]);
    let recurrentBias = b.slice(both, 0, width, 2 * width);
    if (attrs.cell === "gru") {
      // The reset gate may scale this third, so it cannot be added ahead of time.
      cellWeights = b.slice(recurrentBias, 0, 2 * size, width);
      const early = b.slice(recurrentBias, 0, 0, 2 * size);
      recurrentBias = b.concat([early, b.scalar(type, 0, [size])], 0);
    }
    projected = b.add(projected, b.add(b.slice(both, 0, 0, width), recurrentBias));
  }
  return b.apply(
    ops.recurrent(attrs),
    b.reshape(projected, [steps, batch, width]),
    part(r, [width, size]),
    part(hidden, [batch, size]),
    part(cell, [batch, size]),
    cellWeights,
    lengths ? b.convert(lengths, "int32_type") : b.scalar("int32_type", steps, [batch]),
  );
}

/** A `recurrent` for each direction. The operands are as `lstm` takes them, or left out. */
export function recurrences(
  b: Builder,
  cell: ops.Cell,
  attrs: ops.LayerAttrs,
  operands: Operands,
): Instruction[] {
  const shapes = operands.map((it) => it?.shape);
  ops.layerShape(cell, attrs, shapes);
  return ops.directionsOf(cell, attrs).map((it, index) => oneDirection(b, it, index, operands));
}

/** One result of every direction, stacked ahead of the batch axis. */
export function joinDirections(
  b: Builder,
  directions: readonly Instruction[],
  result: keyof typeof RESULTS,
): Instruction {
  const parts = directions.map((direction) => {
    const part = b.element(direction, RESULTS[result]);
    return b.reshape(part, part.lens.toSpliced(-2, 0, 1));
  });
  return b.concat(parts, parts[0].ndim - 3);
}

/** The `recurrent` instructions behind a layer, whether or not it has been decomposed already. */
function directionsBehind(b: Builder, ins: Instruction): Instruction[] {
  const layer = ins.as(ops.rnn) ?? ins.as(ops.gru) ?? ins.as(ops.lstm);
  if (layer) return recurrences(b, layer.name as ops.Cell, layer.attrs, layer.inputs);
  if (ins.is(ops.recurrent)) return [ins];
  const joins =
    ins.is(ops.convert) || ins.is(ops.concat) || ins.is(ops.reshape) || ins.is(ops.getTupleElem);
  return joins ? ins.inputs.flatMap((input) => directionsBehind(b, input)) : [];
}

export function decomposeLayer(b: Builder, ins: Instruction): Instruction {
  return b.convert(joinDirections(b, directionsBehind(b, ins), "history"), ins.type);
}

export function decomposeLastState(b: Builder, ins: Instruction): Instruction | undefined {
  const result = ins.is(ops.rnnLastCellOutput) ? "cell" : "hidden";
  const directions = directionsBehind(b, ins.inputs[0]);
  const suits = (it: Instruction): boolean =>
    result === "hidden" || it.as(ops.recurrent)?.attrs.cell === "lstm";
  if (directions.length !== ins.lens[0] || !directions.every(suits)) return undefined;
  return b.convert(joinDirections(b, directions, result), ins.type);
}
