/** Traces the results of reductions forward, as far as they stay with the rows that they came from. */
import type { Instruction } from "../../ir/instruction.ts";
import type { Module } from "../../ir/module.ts";
import { type Lens, Shape } from "../../ir/shape.ts";
import type { ReduceAttrs } from "../../ops/reduce/reduce.ts";
import { reductionOf } from "../../ops/structure/body.ts";
import { sameList } from "../../util/lists.ts";
import { isElementwise, isScalar, sameWalk, viewOf } from "../values.ts";

/** A tensor's lengths, and the axes along which its rows run. */
export interface Rows {
  readonly lens: Lens;
  readonly axes: Lens;
  /** How a value for each row is read when it is broadcast back along its row. */
  readonly spread: Shape;
  /** It rises from one reduction to the next. */
  readonly order: number;
}

export interface RowValue {
  readonly rows: Rows;
  /** One value for each row, in order, under any lengths. Otherwise one for each element. */
  readonly perRow: boolean;
}

export function sameRows(a: Rows, b: Rows): boolean {
  return a === b || (sameList(a.lens, b.lens) && sameList(a.axes, b.axes));
}

export function isReduce(ins: Instruction): boolean {
  return ins.inputs.length === 1 && reductionOf(ins) !== undefined && !ins.shape.dynamic;
}

/** The instructions that could share a kernel with a reduction before them. */
export function traceRows(
  module: Module,
  excluded: ReadonlySet<Instruction>,
): Map<Instruction, RowValue> {
  const traced = new Map<Instruction, RowValue>();
  for (let ins = module.first; ins; ins = ins.next) {
    if (ins.inputs.length === 0) continue;
    let value: RowValue | undefined;
    if (ins.op.def.view) value = throughView(ins, traced.get(ins.inputs[0]));
    else if (isElementwise(ins)) value = excluded.has(ins) ? undefined : combined(ins, traced);
    else if (isReduce(ins)) value = reduced(ins, traced.size);
    if (value) traced.set(ins, value);
  }
  return traced;
}

function reduced(ins: Instruction, order: number): RowValue {
  const { lens } = ins.inputs[0];
  const axes = (ins.attrs as ReduceAttrs).axes.toSorted((a, b) => a - b);
  const spread = new Shape(ins.type, ins.lens).broadcastTo(lens);
  return { rows: { lens, axes, spread, order }, perRow: !sameList(ins.lens, lens) };
}

/** Lengths that merely fit prove nothing: a square matrix's row means broadcast down its columns. */
function throughView(ins: Instruction, input: RowValue | undefined): RowValue | undefined {
  if (!input?.perRow) return undefined;
  const [source] = ins.inputs;
  const seen = viewOf(ins, source.shape.asStandard());
  if (!seen) return undefined;
  if (seen.standard && seen.elements === source.shape.elements) return input;
  return sameWalk(seen, input.rows.spread) ? { rows: input.rows, perRow: false } : undefined;
}

/** Work on whole rows goes with the latest reduction that it reads, which needs it most. */
function combined(ins: Instruction, traced: Map<Instruction, RowValue>): RowValue | undefined {
  let whole: RowValue | undefined;
  let first: RowValue | undefined;
  let onlyRows = true;
  for (const input of ins.inputs) {
    const value = traced.get(input);
    if (value && !value.perRow && value.rows.order > (whole?.rows.order ?? -1)) whole = value;
    first ??= value;
    const belongs = value && first ? sameRows(value.rows, first.rows) : isScalar(input);
    if (!belongs) onlyRows = false;
  }
  if (whole) return sameList(ins.lens, whole.rows.lens) ? whole : undefined;
  return onlyRows ? first : undefined;
}
