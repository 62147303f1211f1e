/** Constants as a dot or a convolution sees them: without the axes that vary with the input. */
import { splitAt } from "../../ir/indexing.ts";
import type { Instruction } from "../../ir/instruction.ts";
import { Literal } from "../../ir/literal.ts";
import type { Builder } from "../../ops/builder.ts";
import * as ops from "../../ops/index.ts";

/** The axis of a kernel's result along which its filters, or its columns, lie. */
export function channelAxis(kernel: Instruction): number {
  return kernel.is(ops.dot) ? kernel.ndim - 1 : 1;
}

/** The same axis of what `weightsOf` gives. */
export function weightAxis(kernel: Instruction): number {
  return kernel.is(ops.dot) ? 1 : 0;
}

/** The part of a constant on `axes`, if it is the same along all the others. */
export function coreOf({ literal }: Instruction, axes: readonly number[]): Literal | undefined {
  if (!literal || literal.shape.elements === 0) return undefined;
  const { lens, strides } = literal.shape;
  const varies = lens.some((len, axis) => len > 1 && strides[axis] !== 0 && !axes.includes(axis));
  if (varies || axes.some((axis) => axis >= lens.length)) return undefined;
  return literal.view(literal.shape.transpose(axes));
}

/** A convolution's constant filters, or the one constant matrix that a dot has for every batch. */
export function weightsOf(kernel: Instruction): Literal | undefined {
  const w = kernel.inputs[1];
  return kernel.is(ops.dot) ? coreOf(w, [w.ndim - 2, w.ndim - 1]) : w.literal;
}

/** `kernel` again, with other weights in the form that `weightsOf` gives. */
export function withWeights(kernel: Instruction, w: Instruction, b: Builder): Instruction {
  const lens = kernel.is(ops.dot) ? [...kernel.lens.slice(0, -2), ...w.lens] : w.lens;
  return b.apply(kernel.op, kernel.inputs[0], b.broadcast(w, lens));
}

/** Float weights times a factor for each index of `axis`. The reference `mul` is far slower. */
export function scaled(weights: Literal, axis: number, factors: Literal): Literal {
  return Literal.derived(weights.shape, `scaled${axis}`, [weights, factors], ([w, scale]) => {
    const result = w.copy();
    const [values, factorOf] = [result.data as Float32Array, scale.numbers()];
    const [outer, length, inner] = splitAt(w.shape.lens, axis);
    for (let run = 0; run < outer * length; run++) {
      const factor = factorOf[run % length];
      for (let i = run * inner; i < (run + 1) * inner; i++) values[i] *= factor;
    }
    return result;
  });
}
