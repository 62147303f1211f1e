/** The reference meaning of operations. */
import { fail, withContext } from "../util/errors.ts";
import { Argument, checkTensorSize } from "./argument.ts";
import { infer } from "./infer.ts";
import type { Instruction } from "./instruction.ts";
import { type Module, shapesOf } from "./module.ts";
import type { ComputeContext, Operation } from "./operation.ts";

/** Applies an operation that is already normalised for these arguments. */
export function compute(
  op: Operation,
  args: readonly Argument[],
  context: ComputeContext,
): Argument {
  const { def, attrs } = op;
  const { shape } = context;
  if (!def.compute) return fail(`${op} cannot be evaluated`);
  if (!def.view && !shape.dynamic) {
    checkTensorSize(shape);
    // The other axes of an empty tensor may be vast, and a loop over them would never end.
    if (!shape.subShapes && shape.elements === 0) return Argument.zeros(shape);
  }
  return def.compute(attrs, args, context);
}

/** Applies any operation to any arguments, checking them first. */
export function evaluate(
  op: Operation,
  args: readonly Argument[],
  modules: readonly Module[] = [],
): Argument {
  const { normalized, shape } = infer(op, shapesOf(args), modules);
  return compute(normalized, args, { shape, modules });
}

/** Computes a static instruction, naming it in any error. */
export function computeInstruction(ins: Instruction, args: readonly Argument[]): Argument {
  try {
    return compute(ins.normalized, args, ins);
  } catch (error) {
    throw withContext(describeInstruction(ins), error);
  }
}

export function describeInstruction(ins: Instruction): string {
  return ins.label ? `${ins.name} for "${ins.label}"` : ins.name;
}
