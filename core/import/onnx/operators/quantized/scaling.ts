/** Lines a scale and a zero point up with the tensor that they quantize. */
import type { Instruction } from "../../../../ir/instruction.ts";
import type { Operation } from "../../../../ir/operation.ts";
import type { Builder } from "../../../../ops/builder.ts";
import * as ops from "../../../../ops/index.ts";
import { fail } from "../../../../util/errors.ts";
import { braces, ceilDiv, repeat, sameList } from "../../../../util/lists.ts";
import { checkedAxis } from "../../../shared/axes.ts";

export interface Scaling {
  readonly scale: Instruction;
  readonly zeroPoint?: Instruction;
  /** The axis that a list of scales runs along, or that is cut into blocks. */
  readonly axis?: number;
  readonly blockSize?: number;
}

/** One value for all of `x`, a list along `axis`, or a tensor that broadcasts: ready to broadcast. */
export function alignTo(b: Builder, values: Instruction, x: Instruction, axis = 1): Instruction {
  if (values.shape.elements === 1) return b.reshape(values, []);
  if (values.ndim !== 1) return values;
  const along = checkedAxis(axis, x.ndim);
  if (values.lens[0] !== x.lens[along]) {
    fail(`${values.lens[0]} scales or zero points do not suit axis ${along} of ${braces(x.lens)}`);
  }
  return b.reshape(values, repeat(1, x.ndim).with(along, values.lens[0]));
}

/** Applies quantizelinear or dequantizelinear. */
export function applyScaling(
  b: Builder,
  op: Operation,
  x: Instruction,
  { scale, zeroPoint, axis = 1, blockSize }: Scaling,
): Instruction {
  const parameters = zeroPoint ? [scale, zeroPoint] : [scale];
  if (blockSize && scale.shape.elements !== 1) {
    return applyBlocked(b, op, x, parameters, checkedAxis(axis, x.ndim), blockSize);
  }
  return b.apply(op, x, ...parameters.map((it) => b.broadcast(alignTo(b, it, x, axis), x.lens)));
}

function applyBlocked(
  b: Builder,
  op: Operation,
  x: Instruction,
  parameters: readonly Instruction[],
  axis: number,
  blockSize: number,
): Instruction {
  const length = x.lens[axis];
  const blocks = ceilDiv(length, blockSize);
  const size = Math.min(blockSize, length);
  const split = x.lens.toSpliced(axis, 1, blocks, size);
  const stretched = parameters.map((it) => {
    if (!sameList(it.lens, x.lens.with(axis, blocks))) {
      fail(`${braces(it.lens)} does not suit ${braces(x.lens)} in blocks of ${blockSize}`);
    }
    return b.broadcast(b.reshape(it, split.with(axis + 1, 1)), split);
  });
  // With whole blocks the parameters stay views, and are never written out at full size.
  if (blocks * size === length) {
    return b.reshape(b.apply(op, b.reshape(x, split), ...stretched), x.lens);
  }
  const padded = x.lens.with(axis, blocks * size);
  return b.apply(op, x, ...stretched.map((it) => b.slice(b.reshape(it, padded), axis, 0, length)));
}

export function dequantize(b: Builder, x: Instruction, scaling: Scaling): Instruction {
  return applyScaling(b, ops.dequantizeLinear(), x, scaling);
}

export function quantize(b: Builder, x: Instruction, scaling: Scaling): Instruction {
  return applyScaling(b, ops.quantizeLinear(), x, scaling);
}
