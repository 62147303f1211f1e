/** Rules that move a `pointwise` past views, to the kernel that it can join. */
import type { Instruction } from "../../ir/instruction.ts";
import type { Shape } from "../../ir/shape.ts";
import type { Builder } from "../../ops/builder.ts";
import * as ops from "../../ops/index.ts";
import { invertPermutation } from "../../util/lists.ts";
import * as m from "../rewrite/pattern.ts";
import { rule } from "../rewrite/rule.ts";
import { isReshape, takesEpilogue, viewThrough } from "../values.ts";
import { isEpilogue } from "./epilogues.ts";

/** Views pile up behind each move along a chain, and each move copies them. */
const MOST_VIEWS = 4;

/** It is about to fuse where it is. Moving it would undo that, perhaps back and forth for ever. */
function hasNeighbour(f: Instruction): boolean {
  const joins = (input: Instruction): boolean => input.is(ops.pointwise) && input.onlyUser === f;
  return f.inputs.some(joins) || f.onlyUser?.is(ops.pointwise) === true;
}

const movable = m
  .op(ops.pointwise)
  .where((f) => !hasNeighbour(f))
  .as("f");

/** The reshapes and transposes that lead to `input` and nowhere else, the last one first. */
function viewsBehind(input: Instruction): Instruction[] {
  const views: Instruction[] = [];
  for (let view = input; isReshape(view) || view.is(ops.transpose); [view] = view.inputs) {
    if (view.inputs[0].outputs.length > 1 || views.length === MOST_VIEWS) return [];
    views.push(view);
  }
  return views;
}

/** Whether `views` can be undone on memory laid out as `shape` without a copy. */
function undoesFreely(views: readonly Instruction[], shape: Shape): boolean {
  let seen: Shape | undefined = shape;
  for (const view of views) {
    const permutation = view.as(ops.transpose)?.attrs.permutation;
    if (permutation) seen = seen?.transpose(invertPermutation(permutation));
    else seen = seen?.reshapedView(view.inputs[0].lens);
  }
  return seen !== undefined;
}

function undo(views: readonly Instruction[], value: Instruction, b: Builder): Instruction {
  return views.reduce((x, view) => {
    const permutation = view.as(ops.transpose)?.attrs.permutation;
    const { lens } = view.inputs[0];
    if (permutation) return b.transpose(x, invertPermutation(permutation));
    return b.reshape(x, lens);
  }, value);
}

/** f(view(g), y) => view(f(g, inverse(y))) */
export const hoistPointwise = rule("hoist-pointwise", movable, ({ f }, b) => {
  if (f.shape.elements === 0) return;
  for (const input of f.inputs) {
    const views = input.onlyUser === f ? viewsBehind(input) : [];
    if (views.length === 0) continue;
    const [source] = views[views.length - 1].inputs;
    const transposes = views.some((view) => view.is(ops.transpose));
    // An epilogue reaches its kernel through reshapes by itself, but not through a transpose.
    if (!source.is(ops.pointwise) && !(transposes && takesEpilogue(source))) continue;
    if (transposes && isEpilogue(f)) continue;
    const free = (it: Instruction): boolean => it.ndim === f.ndim && undoesFreely(views, it.shape);
    if (input.ndim !== f.ndim || !f.inputs.every((it) => it === input || free(it))) continue;

    const inputs = f.inputs.map((it) => (it === input ? source : undo(views, it, b)));
    const hoisted = b.call(f.op, inputs, f.modules);
    return views.reduceRight((x, view) => b.apply(view.op, x), hoisted);
  }
  return undefined;
});

/** f(view(g(x))) => f(g(view(x))), for where the view cannot be undone on the operands of `f` */
export const sinkPointwise = rule("sink-pointwise", movable, ({ f }, b) => {
  for (const input of f.inputs) {
    const views = input.onlyUser === f ? viewsBehind(input).reverse() : [];
    const g = views[0]?.inputs[0];
    if (!g?.is(ops.pointwise) || g.shape.elements === 0) continue;
    if (isEpilogue(g) || hasNeighbour(g)) continue;
    const free = ({ shape }: Instruction): boolean =>
      shape.ndim === g.ndim && viewThrough(views, shape) !== undefined;
    if (!g.inputs.every(free)) continue;

    const operands = g.inputs.map((it) => views.reduce((x, view) => b.apply(view.op, x), it));
    const sunk = b.call(g.op, operands, g.modules);
    const inputs = f.inputs.map((it) => (it === input ? sunk : it));
    return b.call(f.op, inputs, f.modules);
  }
  return undefined;
});
