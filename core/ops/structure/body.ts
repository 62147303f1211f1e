/**
 * The body of a fused instruction is a module of scalars: a parameter for each input, scalar
 * literals, elementwise operators, and reductions with no axes of their own. It knows no sizes, so
 * one body serves every specialisation.
 */
import type { Argument } from "../../ir/argument.ts";
import type { DType } from "../../ir/dtype.ts";
import { evaluate } from "../../ir/evaluate.ts";
import type { Instruction } from "../../ir/instruction.ts";
import type { Module } from "../../ir/module.ts";
import { Operation } from "../../ir/operation.ts";
import { Expr, isReduction, nodesOf, type Reduction } from "../../ir/scalar.ts";
import { broadcastLens, type Lens } from "../../ir/shape.ts";
import { fail } from "../../util/errors.ts";
import { memo } from "../../util/lists.ts";
import { arithmeticType } from "../pointwise/define.ts";
import { reducedLens } from "../reduce/reduce.ts";

export function reductionOf(ins: Instruction): Reduction | undefined {
  const name = ins.op.def.opName as Reduction;
  return isReduction(name) ? name : undefined;
}

/** In the order of their names, as in MIGraphX, except that x10 follows x9. */
export function bodyParameters(body: Module): Instruction[] {
  const names = body.parameterNames;
  if (names.every((name, i) => name === `x${i}`)) return body.parameters;
  const numbered = names.every((name) => /^x\d+$/.test(name));
  names.sort(numbered ? (a, b) => Number(a.slice(1)) - Number(b.slice(1)) : undefined);
  return names.map((name) => body.getParameter(name) as Instruction);
}

/** Gives each instruction of a body a value, and returns that of its result. */
function interpret<T>(
  body: Module,
  inputs: readonly T[],
  step: (ins: Instruction, args: T[]) => T,
): T {
  const [parameters, results] = [bodyParameters(body), body.results];
  if (parameters.length !== inputs.length || results.length !== 1) {
    fail(`module ${body.name} needs ${inputs.length} parameters and one result`);
  }
  const values = new Map(parameters.map((parameter, i) => [parameter, inputs[i]]));
  const lookUp = (ins: Instruction): T =>
    values.get(ins) ??
    fail(`module ${body.name} uses a value from outside, which must be an input`);
  for (let ins = body.first; ins && !values.has(results[0]); ins = ins.next) {
    if (!values.has(ins)) values.set(ins, step(ins, ins.inputs.map(lookUp)));
  }
  return lookUp(results[0]);
}

/** The scalar expression of one elementwise instruction, or of one reduction. */
export function lowerInstruction(ins: Instruction, args: readonly Expr[]): Expr {
  const reduction = reductionOf(ins);
  if (reduction) return args[0].cast(arithmeticType(ins.type)).apply(reduction).cast(ins.type);
  return ins.op.def.lower?.(ins.attrs, ...args) ?? fail(`${ins.name} is not elementwise`);
}

/** All that a fused instruction's shape rule asks of its body. */
export interface BodySummary {
  /** Over inputs 0, 1, and so on. */
  readonly expr: Expr;
  readonly inputTypes: readonly DType[];
  readonly reduces: boolean;
  /** Whether the result varies along the reduced axes. */
  readonly varies: boolean;
}

const summaries = new WeakMap<Module, BodySummary & { readonly version: number }>();

export function summaryOf(body: Module): BodySummary {
  const known = summaries.get(body);
  if (known?.version === body.version) return known;
  const inputTypes = bodyParameters(body).map((parameter) => parameter.type);
  const inputs = inputTypes.map((type, i) => Expr.input(type, i));
  const expr = interpret(body, inputs, (ins, args) => {
    if (!ins.literal) return lowerInstruction(ins, args);
    const value = ins.literal.uniformValue() ?? fail(`a literal of ${body.name} is not a scalar`);
    return Expr.constant(ins.type, value);
  });
  const reduces = nodesOf(expr).some((node) => isReduction(node.kind));
  const summary = {
    expr,
    inputTypes,
    reduces,
    varies: variesAlongRow(expr),
    version: body.version,
  };
  summaries.set(body, summary);
  return summary;
}

export function bodyExpr(body: Module): Expr {
  return summaryOf(body).expr;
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
