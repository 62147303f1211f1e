/** Elementwise work that a kernel applies to its own result, before storing it. */
import type { Instruction } from "../../ir/instruction.ts";
import type { Module } from "../../ir/module.ts";
import { Expr } from "../../ir/scalar.ts";
import * as ops from "../../ops/index.ts";
import { bodyExpr, lowerInstruction } from "../../ops/structure/body.ts";
import { invertPermutation, memo } from "../../util/lists.ts";
import type { Tensor } from "./tensor.ts";

export interface Epilogue {
  readonly expr: Expr;
  /** What each input of `expr` reads, at the producer's lengths. Undefined is the producer. */
  readonly operands: readonly (Tensor | undefined)[];
  readonly modules: readonly Module[];
  /** The instruction whose value is stored, where it has the producer's lengths and order. */
  readonly result: Instruction | undefined;
}

/** A producer, the views that only rearrange it, and the elementwise instruction that follows. */
export interface Fusion {
  readonly producer: Instruction;
  readonly views: readonly Instruction[];
  readonly consumer: Instruction;
}

export function isElementwise(ins: Instruction): boolean {
  return ins.is(ops.pointwise) || ins.op.def.lower !== undefined;
}

export function expressionOf(ins: Instruction): Expr {
  if (ins.is(ops.pointwise)) return bodyExpr(ins.modules[0]);
  const inputs = ins.inputs.map((input, i) => Expr.input(input.type, i));
  return lowerInstruction(ins, inputs);
}

const REARRANGEMENTS = new Set(["reshape", "flatten", "squeeze", "unsqueeze", "transpose"]);

export function findFusion(producer: Instruction): Fusion | undefined {
  const views: Instruction[] = [];
  let user = producer.onlyUser;
  for (; user && REARRANGEMENTS.has(user.name) && user.inputs.length === 1; user = user.onlyUser) {
    views.push(user);
  }
  return user && isElementwise(user) ? { producer, views, consumer: user } : undefined;
}

/** Undefined if some operand cannot be seen through the views backwards. */
export function epilogueOf(
  { producer, views, consumer }: Fusion,
  tensorOf: (ins: Instruction) => Tensor,
): Epilogue | undefined {
  const own = views.at(-1) ?? producer;
  if (consumer.inputs.some((input) => input.ndim !== own.ndim)) return undefined;
  const operands: (Tensor | undefined)[] = [];
  for (const input of consumer.inputs) {
    const operand = input === own ? undefined : views.reduceRight(undoView, tensorOf(input));
    if (input !== own && !operand) return undefined;
    operands.push(operand);
  }
  const result = views.length === 0 ? consumer : undefined;
  return { expr: expressionOf(consumer), operands, modules: consumer.modules, result };
}

function undoView(tensor: Tensor | undefined, view: Instruction): Tensor | undefined {
  const permutation = view.as(ops.transpose)?.attrs.permutation;
  if (permutation) return tensor?.transpose(invertPermutation(permutation));
  return tensor?.reshape(view.inputs[0].lens);
}

const plainStores = new Map<string, Expr>();

/** The epilogue that stores the result as it is. */
export function noEpilogue(producer: Instruction): Epilogue {
  const expr = memo(plainStores, producer.type, () => Expr.input(producer.type, 0));
  return { expr, operands: [undefined], modules: [], result: producer };
}
