/** Turns an operation on literals into a literal. */
import type { Argument } from "../ir/argument.ts";
import type { DType, TypedArray } from "../ir/dtype.ts";
import { compute } from "../ir/evaluate.ts";
import type { Instruction } from "../ir/instruction.ts";
import { Literal, type Storage, TINY_ELEMENTS } from "../ir/literal.ts";
import type { Module } from "../ir/module.ts";
import type { Operation } from "../ir/operation.ts";
import { type Lens, Shape } from "../ir/shape.ts";
import { memo } from "../util/lists.ts";

/** Past this many pending steps a constant is computed at once, to bound the recursion. */
const DEEPEST_RECIPE = 48;

export function isFoldable({ def }: Operation, shape: Shape): boolean {
  return def.compute !== undefined && !def.impure && !shape.dynamic && !shape.subShapes;
}

/**
 * Does no work in proportion to the size of the result: a view stays a view, elementwise work on
 * broadcasts stays broadcast, and anything but a tiny result is computed only when it is needed.
 */
export function foldOperation(
  op: Operation,
  shape: Shape,
  inputs: readonly Literal[],
  modules: readonly Module[] = [],
): Literal {
  const view = inputs.length === 1 ? op.def.view?.(op.attrs, inputs[0].shape) : undefined;
  if (view) return inputs[0].view(view.shape, view.offset);
  if (!op.def.lower || shape.elements <= 1) return computed(op, shape, inputs, modules);
  const lens = shape.lens.map((len, axis) =>
    inputs.every((input) => input.shape.strides[axis] === 0) ? 1 : len,
  );
  const cores = inputs.map((input) => coreOf(input, lens));
  const core = computed(op, shape.withLens(lens), cores, modules);
  return core.view(core.shape.broadcastTo(shape.lens));
}

/** Strides that mean nothing are cleared, so that the result has one key for every batch size. */
function coreOf(literal: Literal, lens: Lens): Literal {
  const strides = literal.shape.strides.map((stride, axis) => (lens[axis] === 1 ? 0 : stride));
  return literal.view(new Shape(literal.shape.type, lens, strides));
}

function computed(
  op: Operation,
  shape: Shape,
  inputs: readonly Literal[],
  modules: readonly Module[],
): Literal {
  const context = { shape, modules };
  const tiny = inputs.every((input) => input.storage.bytes <= TINY_ELEMENTS * 8);
  const deep = inputs.some((input) => (input.storage.depth ?? 0) >= DEEPEST_RECIPE);
  if ((tiny && shape.elements <= TINY_ELEMENTS) || deep || modules.length > 0) {
    const args = inputs.map((input) => input.argument());
    return Literal.of(compute(op, args, context));
  }
  const derive = (args: Argument[]): Argument => compute(op, args, context);
  return loadedOnce(Literal.derived(shape, op.key, inputs, derive, exactType(op, shape, inputs)));
}

/** Operators that only move their inputs' values about. */
const MOVERS = ["concat", "contiguous", "reshape", "flatten", "reverse", "layout"];

/** The 16-bit type that the floats of a result came from, if they all came from one. */
function exactType(op: Operation, shape: Shape, inputs: readonly Literal[]): DType | undefined {
  if (shape.type !== "float_type" || inputs.length === 0) return undefined;
  const { type } = inputs[0].shape;
  if (op.name === "convert") return type === "half_type" || type === "bf16_type" ? type : undefined;
  const { exactIn } = inputs[0].storage;
  const shared = MOVERS.includes(op.name) && inputs.every((it) => it.storage.exactIn === exactIn);
  return shared ? exactIn : undefined;
}

/** The steps behind the constant that is being loaded. They are let go when it is done. */
let steps: Map<Storage, TypedArray> | undefined;

/** A step that is used twice, as in a norm, would otherwise double the work of all before it. */
function loadedOnce({ shape, storage }: Literal): Literal {
  function load(): TypedArray {
    if (steps) return memo(steps, storage, () => storage.load());
    steps = new Map();
    try {
      return storage.load();
    } finally {
      steps = undefined;
    }
  }
  return new Literal(shape, { ...storage, load });
}

/** The literal that `ins` equals, if it depends on literals alone. */
export function constantOf(ins: Instruction): Literal | undefined {
  if (ins.literal) return ins.literal;
  const folded = new Map<Instruction, Literal>();
  const stack = [ins];
  while (stack.length > 0) {
    const top = stack[stack.length - 1];
    if (!isFoldable(top.op, top.shape)) return undefined;
    const inputs = top.inputs.map((input) => input.literal ?? folded.get(input));
    const waiting = inputs.indexOf(undefined);
    if (waiting >= 0) {
      stack.push(top.inputs[waiting]);
      continue;
    }
    folded.set(top, foldOperation(top.normalized, top.shape, inputs as Literal[], top.modules));
    stack.pop();
  }
  return folded.get(ins);
}
