/** Rules that save a concat from copying. */

import type { Instruction } from "../../ir/instruction.ts";
import type { Module } from "../../ir/module.ts";
import { Builder } from "../../ops/builder.ts";
import * as ops from "../../ops/index.ts";
import { sameList } from "../../util/lists.ts";
import type { PassContext } from "../pass.ts";
import * as m from "../rewrite/pattern.ts";
import { replace } from "../rewrite/replace.ts";
import { rule } from "../rewrite/rule.ts";
import { startOn } from "./views.ts";

/** Flattening copies the list of parts, so a long chain of concats needs a bound. */
const MOST_PARTS = 64;

const anyConcat = m.op(ops.concat).as("concat");

/** concat(x, empty, y) => concat(x, y), and concat(x) => x */
export const dropEmptyParts = rule("drop-empty-parts", anyConcat, ({ concat }, b) => {
  const { axis } = concat.attrs;
  const parts = concat.inputs.filter((part) => part.lens[axis] > 0);
  const shorter = parts.length === 1 || (parts.length > 1 && parts.length < concat.inputs.length);
  return shorter ? b.concat(parts, axis) : undefined;
});

/** concat(concat(x, y), z) => concat(x, y, z) */
export const flattenConcats = rule("flatten-concats", anyConcat, ({ concat }, b) => {
  const { axis } = concat.attrs;
  const isNested = (part: Instruction): boolean =>
    part.as(ops.concat)?.attrs.axis === axis && part.outputs.length === 1;
  if (!concat.inputs.some(isNested)) return;
  const parts = concat.inputs.flatMap((part) => (isNested(part) ? part.inputs : [part]));
  return parts.length <= MOST_PARTS ? b.concat(parts, axis) : undefined;
});

/** concat(x[a:b], x[b:c]) => x[a:c] */
export const joinSlices = rule("join-slices", anyConcat, ({ concat }, b) => {
  const { axis } = concat.attrs;
  const first = concat.inputs[0].as(ops.slice);
  if (!first) return;
  const [x] = first.inputs;
  const start = startOn(first, axis);
  let end = start;
  for (const part of concat.inputs) {
    const slice = part.as(ops.slice);
    if (!slice || !sameList(slice.inputs, [x]) || !sameList(slice.attrs.axes, [axis])) return;
    if (startOn(slice, axis) !== end) return;
    end += slice.lens[axis];
  }
  return b.slice(x, axis, start, end);
});

/** slice(concat(x, y)) => slice(y), where it lies within `y` */
export const sliceOfConcat = rule(
  "slice-of-concat",
  m.op(ops.slice, anyConcat).as("slice"),
  ({ slice, concat }, b) => {
    const { axis } = concat.attrs;
    if (!sameList(slice.attrs.axes, [axis])) return;
    let start = startOn(slice, axis);
    for (const part of concat.inputs) {
      const end = start + slice.lens[axis];
      if (start >= 0 && end <= part.lens[axis]) return b.slice(part, axis, start, end);
      start -= part.lens[axis];
    }
    return undefined;
  },
);

export const CONCAT_RULES = [dropEmptyParts, flattenConcats, joinSlices, sliceOfConcat];

/**
 * concat(x, y, z) => concat(c, z), where c = concat(x, y) came earlier. Each layer of a dense block
 * then extends the memory of the last, and copies nothing.
 */
export function extendConcats(module: Module, context: PassContext): void {
  if (!module.mayHold(ops.concat)) return;
  const byParts = new Map<string, Instruction>();
  for (const ins of module.instructions()) {
    const axis = ins.as(ops.concat)?.attrs.axis;
    if (axis === undefined || ins.shape.dynamic) continue;
    const keyOf = (parts: readonly Instruction[]): string => `${axis} ${parts.map((it) => it.id)}`;
    const { inputs } = ins;
    const prefix = byParts.get(keyOf(inputs.slice(0, -1)));
    const whole = prefix
      ? new Builder(module, ins).concat([prefix, ...inputs.slice(-1)], axis)
      : ins;
    byParts.set(keyOf(inputs), whole);
    if (prefix) replace("extend-concat", ins, whole, context);
  }
}
