/** Merges dots, or convolutions, of one input into a single wider one: Q, K and V above all. */
import { isFloat } from "../../ir/dtype.ts";
import type { Instruction } from "../../ir/instruction.ts";
import { Literal } from "../../ir/literal.ts";
import type { Module } from "../../ir/module.ts";
import { Shape } from "../../ir/shape.ts";
import { Builder } from "../../ops/builder.ts";
import { foldOperation } from "../../ops/fold.ts";
import * as ops from "../../ops/index.ts";
import { memo, sum } from "../../util/lists.ts";
import type { PassContext } from "../pass.ts";
import { replace } from "../rewrite/replace.ts";
import { isElementwise, isScalar } from "../values.ts";
import { channelAxis, coreOf, weightAxis, weightsOf, withWeights } from "./weights.ts";

interface Sibling {
  readonly kernel: Instruction;
  readonly weights: Literal;
  readonly bias: Literal | undefined;
  /** The kernel, or the addition of its bias. */
  readonly result: Instruction;
}

/** kernel(x, w1) + b1, kernel(x, w2) + b2 => slices of kernel(x, [w1, w2]) + [b1, b2] */
export function mergeSiblings(module: Module, context: PassContext): void {
  const families = new Map<string, Sibling[]>();
  for (let ins = module.first; ins; ins = ins.next) {
    if (ins.inputs.length !== 2 || ins.inputs[0].outputs.length === 1) continue;
    const mergeable = ins.is(ops.dot) || ins.as(ops.convolution)?.attrs.group === 1;
    const sibling = mergeable ? asSibling(ins) : undefined;
    if (!sibling) continue;
    const window = sibling.weights.shape.lens.slice(2);
    memo(families, `${ins.inputs[0].id} ${ins.normalized.key} ${window}`, () => []).push(sibling);
  }
  for (const family of families.values()) {
    if (family.length > 1) merge(family, new Builder(module, family[0].kernel), context);
  }
}

function asSibling(kernel: Instruction): Sibling | undefined {
  const weights = weightsOf(kernel);
  if (!weights || kernel.shape.dynamic || kernel.shape.elements === 0) return undefined;
  const user = kernel.outputs.length === 1 ? kernel.outputs[0] : undefined;
  const addend = user?.is(ops.add) ? user.inputs[user.inputs[0] === kernel ? 1 : 0] : undefined;
  const bias = addend && coreOf(addend, [channelAxis(kernel)]);
  const result = bias && user ? user : kernel;
  return hasOwnEpilogue(result) ? undefined : { kernel, weights, bias, result };
}

/** After merging, that work would be a kernel of its own. Attention takes a plain scale for free. */
function hasOwnEpilogue({ outputs }: Instruction): boolean {
  if (outputs.length === 0) return true;
  const scales = outputs[0].is(ops.mul) && outputs[0].inputs.some(isScalar);
  return outputs.every(isElementwise) && !scales;
}

function merge(family: readonly Sibling[], b: Builder, context: PassContext): void {
  const [{ kernel }] = family;
  const axis = channelAxis(kernel);
  const parts = family.map(({ weights }) => weights);
  let merged = withWeights(kernel, b.literal(joined(parts, weightAxis(kernel))), b);
  if (family.some(({ bias }) => bias)) {
    const bias = b.literal(joined(family.map(biasOf), 0));
    merged = b.add(merged, b.apply(ops.broadcast({ axis, out_lens: merged.lens }), bias));
  }
  let end = 0;
  const slices = family.map(({ result }) => {
    end += result.lens[axis];
    return b.slice(merged, axis, end - result.lens[axis], end);
  });
  for (const [i, { result }] of family.entries()) {
    replace("merge-siblings", result, slices[i], context);
  }
}

function biasOf({ kernel, bias }: Sibling): Literal {
  if (bias) return bias;
  // Adding -0 changes no float, not even -0.
  const zero = Literal.from(new Shape(kernel.type), [isFloat(kernel.type) ? -0 : 0]);
  return zero.view(zero.shape.broadcastTo([kernel.lens[channelAxis(kernel)]]));
}

function joined(parts: readonly Literal[], axis: number): Literal {
  const [{ shape }] = parts;
  const lens = shape.lens.with(axis, sum(parts.map((part) => part.shape.lens[axis])));
  return foldOperation(ops.concat({ axis }), shape.withLens(lens), parts);
}
