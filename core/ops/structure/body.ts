/**
 * The body of a fused instruction is a module of scalars: a parameter for each input, scalar
 * literals, elementwise operators, and reductions with no axes of their own. It knows no sizes, so
 * one body serves every specialisation.
 */
import type { Argument } from "../../ir/argument.ts";
import { evaluate } from "../../ir/evaluate.ts";
import type { Instruction } from "../../ir/instruction.ts";
import type { Module } from "../../ir/module.ts";
import { Operation } from "../../ir/operation.ts";
import { Expr, isReduction, type Reduction } from "../../ir/scalar.ts";
import { broadcastLens, type Lens } from "../../ir/shape.ts";
import { fail } from "../../util/errors.ts";
import { memo } from "../../util/lists.ts";
import { arithmeticType } from "../pointwise/define.ts";
import { reducedLens } from "../reduce/reduce.ts";

export function reductionOf(ins: Instruction): Reduction | undefined {
  const name = ins.name as Reduction;
  const logical = ins.name === "reduce_all" || ins.name === "reduce_any";
  return isReduction(name) && !logical ? name : undefined;
}

/** Gives each instruction of a body a value, and returns that of its result. */
function interpret<T>(
  body: Module,
  inputs: readonly T[],
  step: (ins: Instruction, args: T[]) => T,
): T {
  const { parameters, results } = body;
  if (parameters.length !== inputs.length || results.length !== 1) {
    fail(`module ${body.name} needs ${inputs.length} parameters and one result`);
  }
  const values = new Map(parameters.map((parameter, i) => [parameter, inputs[i]]));
  for (let ins = body.first; ins && !values.has(results[0]); ins = ins.next) {
    const args = ins.inputs.map((input) => values.get(input) as T);
    if (!values.has(ins)) values.set(ins, step(ins, args));
  }
  return values.get(results[0]) as T;
}

/** The scalar expression of one elementwise instruction, or of one reduction. */
export function lowerInstruction(ins: Instruction, args: readonly Expr[]): Expr {
  const reduction = reductionOf(ins);
  if (reduction) return args[0].cast(arithmeticType(ins.type)).apply(reduction).cast(ins.type);
  return ins.op.def.lower?.(ins.attrs, ...args) ?? fail(`${ins.name} is not elementwise`);
}

/** The body's expression, given those of its inputs. */
export function lowerBody(body: Module, inputs: readonly Expr[]): Expr {
  return interpret(body, inputs, (ins, args) => {
    const constant = ins.literal?.uniformValue();
    return constant === undefined ? lowerInstruction(ins, args) : Expr.constant(ins.type, constant);
  });
}

const expressions = new WeakMap<Module, Expr>();

/** The body's expression over inputs 0, 1, and so on. The body must not change afterwards. */
export function bodyExpr(body: Module): Expr {
  return memo(expressions, body, () => {
    const inputs = body.parameters.map((parameter, i) => Expr.input(parameter.type, i));
    return lowerBody(body, inputs);
  });
}

/**
 * The reference meaning: each instruction is applied to whole tensors, which share their lengths.
 * A value that is the same along the reduced axes has length 1 on them, even if they are empty.
 */
export function evaluateBody(body: Module, args: readonly Argument[], axes: Lens = []): Argument {
  const whole = args[0].shape.lens;
  const stretch = (arg: Argument, lens: Lens): Argument => arg.view(arg.shape.broadcastTo(lens));
  return interpret(body, args, (ins, inputs) => {
    if (ins.literal) return stretch(ins.literal.argument().reshape([]), reducedLens(whole, axes));
    if (reductionOf(ins)) {
      return evaluate(new Operation(ins.op.def, { axes }), [stretch(inputs[0], whole)]);
    }
    const lens = broadcastLens(...inputs.map((input) => input.shape.lens));
    const operands = inputs.map((input) => stretch(input, lens));
    return evaluate(ins.op, operands);
  });
}

/** Whether the result varies along the reduced axes, as a softmax does and a sum does not. */
export function variesAlongRow(root: Expr, known = new Map<Expr, boolean>()): boolean {
  return memo(known, root, () => {
    if (isReduction(root.kind)) return false;
    return root.kind === "input" || root.args.some((arg) => variesAlongRow(arg, known));
  });
}
