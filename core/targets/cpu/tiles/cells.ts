/** One time step of a recurrent cell, as products with the recurrence and elementwise stages. */
import { Expr } from "../../../ir/scalar.ts";
import type { RecurrentAttrs } from "../../../ops/index.ts";
import { gateExpression } from "../../../ops/nn/gate-functions.ts";
import { rowsTile } from "./rows.ts";
import type { Tile } from "./tile.ts";

/** As `Place` in `asm/cpu/recurrent.ts`. */
const PLACES = { projected: 0, hidden: 1, cell: 2, cellWeights: 3, sums: 4 } as const;

/** One vector of the hidden size. */
export type Part = { readonly place: number; readonly index: number };

/** The parts of `sums`: one for each gate, or a GRU's three and its state after the reset. */
export const SUM_PARTS = 4;

const part = (name: keyof typeof PLACES, index = 0): Part => ({ place: PLACES[name], index });
const [HIDDEN, CELL, DAMPED] = [part("hidden"), part("cell"), part("sums", 3)];

/** The first of its `parts` is the result. A product covers a range of gates. */
export type Stage = { readonly parts: readonly Part[] } & (
  | { readonly gates: readonly [first: number, end: number] }
  | { readonly tile: Tile }
);

function feedback(state: Part, first: number, end: number): Stage {
  return { parts: [part("sums", first), state], gates: [first, end] };
}

type Read = (part: Part) => Expr;

function assign(result: Part, formula: (read: Read) => Expr): Stage {
  const parts = [result];
  const expr = formula((it) => Expr.input("float_type", parts.push(it) - 2));
  const operands = parts.map(() => ({ type: expr.type, contiguous: true }));
  return { parts, tile: rowsTile({ expr, operands, lanes: "along", fastMath: false }) };
}

function gateInput(read: Read, gate: number): Expr {
  return read(part("projected", gate)).add(read(part("sums", gate)));
}

function activate({ activations, clip }: RecurrentAttrs, which: number, x: Expr): Expr {
  return gateExpression(activations[which], clip > 0 ? x.max(-clip).min(clip) : x);
}

function rnnStages(attrs: RecurrentAttrs): Stage[] {
  return [feedback(HIDDEN, 0, 1), assign(HIDDEN, (read) => activate(attrs, 0, gateInput(read, 0)))];
}

function gruStages(attrs: RecurrentAttrs): Stage[] {
  const reset = (read: Read): Expr => activate(attrs, 0, gateInput(read, 1));
  const advance = assign(HIDDEN, (read) => {
    const update = activate(attrs, 0, gateInput(read, 0));
    const sum = read(part("sums", 2)).add(read(part("cellWeights")));
    const carried = attrs.linear_before_reset ? sum.mul(reset(read)) : sum;
    const candidate = activate(attrs, 1, read(part("projected", 2)).add(carried));
    return candidate.mul(update.like(1).sub(update)).add(update.mul(read(HIDDEN)));
  });
  if (attrs.linear_before_reset) return [feedback(HIDDEN, 0, 3), advance];
  const damp = assign(DAMPED, (read) => reset(read).mul(read(HIDDEN)));
  return [feedback(HIDDEN, 0, 2), damp, feedback(DAMPED, 2, 3), advance];
}

function lstmStages(attrs: RecurrentAttrs): Stage[] {
  const peeping = (read: Read, gate: number, cell: Expr): Expr =>
    activate(attrs, 0, gateInput(read, gate).add(read(part("cellWeights", gate)).mul(cell)));
  const remember = assign(CELL, (read) => {
    const cell = read(CELL);
    const admit = peeping(read, 0, cell);
    const keep = attrs.input_forget ? admit.like(1).sub(admit) : peeping(read, 2, cell);
    return keep.mul(cell).add(admit.mul(activate(attrs, 1, gateInput(read, 3))));
  });
  const reveal = assign(HIDDEN, (read) => {
    const cell = read(CELL);
    return peeping(read, 1, cell).mul(gateExpression(attrs.activations[2], cell));
  });
  return [feedback(HIDDEN, 0, 4), remember, reveal];
}

export function stagesOf(attrs: RecurrentAttrs): Stage[] {
  return { rnn: rnnStages, gru: gruStages, lstm: lstmStages }[attrs.cell](attrs);
}
