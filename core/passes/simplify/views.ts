/** Rules that shorten chains of views. */
import type { Instruction } from "../../ir/instruction.ts";
import * as ops from "../../ops/index.ts";
import { invertPermutation, permute, sameList } from "../../util/lists.ts";
import * as m from "../rewrite/pattern.ts";
import { rule } from "../rewrite/rule.ts";
import { BROADCASTS, RESHAPES, sameWalk, scalarOf, viewOf } from "../values.ts";

const VIEWS = [...RESHAPES, ...BROADCASTS, ops.transpose, ops.slice, ops.step];

function isEmptyTensor(ins: Instruction): boolean {
  return ins.shape.lens.includes(0) && ins.inputs.length > 0;
}

/** f(x) => constant, where it has no elements */
export const dropEmpty = rule("drop-empty", m.such(isEmptyTensor).as("ins"), ({ ins }, b) =>
  b.tensor(ins.type, [], ins.lens),
);

/** view(x) => x, where it moves nothing */
export const dropIdleView = rule(
  "drop-idle-view",
  m.oneOf(VIEWS, m.any("x")).as("view"),
  ({ x, view }) => {
    if (!sameList(x.lens, view.lens)) return;
    const standard = x.shape.asStandard();
    const seen = viewOf(view, standard);
    return seen && sameWalk(seen, standard) ? x : undefined;
  },
);

/** reshape(reshape(x)) => reshape(x) */
export const mergeReshapes = rule(
  "merge-reshapes",
  m.oneOf(RESHAPES, m.oneOf(RESHAPES, m.any("x"))).as("outer"),
  ({ x, outer }, b) => b.reshape(x, outer.lens),
);

/** transpose(transpose(x)) => transpose(x) */
export const mergeTransposes = rule(
  "merge-transposes",
  m.op(ops.transpose, m.op(ops.transpose, m.any("x")).as("inner")).as("outer"),
  ({ x, inner, outer }, b) =>
    b.transpose(x, permute(inner.attrs.permutation, outer.attrs.permutation)),
);

/** broadcast(broadcast(x)) => broadcast(x) */
export const mergeBroadcasts = rule(
  "merge-broadcasts",
  m.op(ops.multibroadcast, m.op(ops.multibroadcast, m.any("x"))).as("outer"),
  ({ x, outer }, b) => b.broadcast(x, outer.lens),
);

/** reshape(transpose(reshape(x))) => transpose(reshape(x)), as torch transposes attention's keys */
export const mergeReshapesAcrossTranspose = rule(
  "merge-reshapes-across-transpose",
  m.oneOf(RESHAPES, m.op(ops.transpose, m.oneOf(RESHAPES, m.any("x"))).as("turn")).as("outer"),
  ({ x, turn, outer }, b) => {
    const turned = turn.inputs[0].shape.asStandard().transpose(turn.attrs.permutation);
    // It fails where the outer reshape joins axes that the transpose brought together.
    const seen = turned.elements > 0 ? turned.reshapedView(outer.lens) : undefined;
    if (!seen) return;
    const order = seen.memoryOrder;
    return b.transpose(b.reshape(x, permute(outer.lens, order)), invertPermutation(order));
  },
);

/** slice(slice(x)) => slice(x) */
export const mergeSlices = rule(
  "merge-slices",
  m.op(ops.slice, m.op(ops.slice, m.any("x")).as("inner")).as("outer"),
  ({ x, inner, outer }, b) => {
    const axes = [...new Set([...inner.attrs.axes, ...outer.attrs.axes])];
    const starts = axes.map((axis) => startOn(inner, axis) + startOn(outer, axis));
    const ends = axes.map((axis, i) => starts[i] + outer.lens[axis]);
    return b.apply(ops.slice({ axes, starts, ends }), x);
  },
);

export function startOn({ attrs }: Instruction<ops.SliceAttrs>, axis: number): number {
  return attrs.starts[attrs.axes.indexOf(axis)] ?? 0;
}

/** gather(x, i) => slice(x), for one constant index */
export const gatherToSlice = rule(
  "gather-to-slice",
  m.op(ops.gather, m.any("x"), m.scalar("index")).as("gather"),
  ({ x, index, gather }, b) => {
    const { axis } = gather.attrs;
    const given = Number(scalarOf(index));
    const at = given < 0 ? given + x.lens[axis] : given;
    // An index out of range must still be reported when the program runs.
    if (index.shape.elements !== 1 || !Number.isInteger(at) || at < 0 || at >= x.lens[axis]) return;
    return b.reshape(b.slice(x, axis, at, at + 1), gather.lens);
  },
);

export const VIEW_RULES = [
  dropEmpty,
  dropIdleView,
  mergeReshapes,
  mergeTransposes,
  mergeBroadcasts,
  mergeReshapesAcrossTranspose,
  mergeSlices,
  gatherToSlice,
];
