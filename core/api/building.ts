/** Editing modules by MIGraphX's rules. */
import { returnOp } from "../ir/builtins.ts";
import { infer } from "../ir/infer.ts";
import type { Instruction } from "../ir/instruction.ts";
import { type Module, shapesOf } from "../ir/module.ts";
import type { Operation } from "../ir/operation.ts";
import type { Shape } from "../ir/shape.ts";
import * as ops from "../ops/index.ts";
import { capturesOf } from "../specialize/close.ts";
import { fail } from "../util/errors.ts";

/** What appended instructions go ahead of: the return, if there is one. */
export function endOf(module: Module): Instruction | undefined {
  return module.last?.is(returnOp) ? module.last : undefined;
}

/** A pass may replace the last instruction, so a module whose result that is needs a return. */
export function nameResults(module: Module): void {
  if (!endOf(module)) module.addReturn(module.results);
}

function isScalar(shape: Shape): boolean {
  return shape.ndim === 0 && shape.scalar;
}

function accepts(op: Operation, shapes: readonly Shape[], modules: readonly Module[]): boolean {
  try {
    infer(op, shapes, modules);
    return true;
  } catch {
    return false;
  }
}

/** A scalar has one axis in MIGraphX, so it is given one wherever the operator needs that. */
export function insertInstruction(
  module: Module,
  before: Instruction | undefined,
  op: Operation,
  inputs: readonly Instruction[],
  modules: readonly Module[] = [],
): Instruction {
  if (modules.some((called) => called.withSubmodules().includes(module))) {
    fail(`${op.name}: module ${module.name} would call itself`);
  }
  const shapes = shapesOf(inputs);
  const lifted = shapes.map((shape) => (isScalar(shape) ? shape.withLens([1]) : shape));
  const lift =
    shapes.some(isScalar) && !accepts(op, shapes, modules) && accepts(op, lifted, modules);
  const withAxis = (input: Instruction): Instruction =>
    isScalar(input.shape)
      ? module.insertInstruction(before, ops.reshape({ dims: [1] }), [input])
      : input;
  return module.insertInstruction(before, op, lift ? inputs.map(withAxis) : inputs, modules);
}

/** Puts the instructions in an order that depends on the graph, and not on how it was built. */
export function sortModule(module: Module): void {
  const { last } = module;
  if (!last) return;
  const needs = (ins: Instruction): Instruction[] =>
    [...ins.inputs, ...capturesOf(ins.modules)].filter((input) => input.module === module);
  const parameters = module.parameterNames
    .sort()
    .flatMap((name) => module.getParameter(name) ?? []);
  const others = [...parameters, ...module].filter((ins) => ins !== last);
  const sorted = new Set<Instruction>();
  const waiting = new Set<Instruction>();
  const stack = [...needs(last), ...others, last].reverse();
  for (let top = stack.at(-1); top; top = stack.at(-1)) {
    const missing = sorted.has(top) ? [] : needs(top).filter((input) => !sorted.has(input));
    if (missing.length === 0) sorted.add(stack.pop() as Instruction);
    else if (waiting.has(top)) fail(`${top.name} in ${module.name} depends on its own result`);
    else waiting.add(top);
    for (const input of missing.reverse()) stack.push(input);
  }
  for (const ins of sorted) module.move(ins, undefined);
}
