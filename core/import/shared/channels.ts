/** Tensors laid out as [batch, channels, ...spatial]. */
import type { Instruction } from "../../ir/instruction.ts";
import type { Builder } from "../../ops/builder.ts";
import { checkMinRank } from "../../ops/checks.ts";
import * as ops from "../../ops/index.ts";
import { fail } from "../../util/errors.ts";
import { braces, range } from "../../util/lists.ts";

/** Spreads `values`, whose first axis runs over the channels, across `x`. */
export function perChannel(b: Builder, values: Instruction, x: Instruction): Instruction {
  if (x.ndim < 2) return values;
  if (values.lens[0] !== x.lens[1] && values.shape.elements !== 1) {
    fail(`${braces(values.lens)} does not hold a value for each of ${x.lens[1]} channels`);
  }
  return b.apply(ops.broadcast({ axis: 1, out_lens: x.lens }), values);
}

export function addBias(b: Builder, x: Instruction, bias: Instruction | undefined): Instruction {
  return bias ? b.add(x, perChannel(b, bias, x)) : x;
}

export function spatialAxes(x: Instruction): number[] {
  checkMinRank(x.shape, 2);
  return range(2, x.ndim);
}

export function toChannelsFirst(b: Builder, x: Instruction): Instruction {
  return b.transpose(x, [0, x.ndim - 1, ...range(1, x.ndim - 1)]);
}

export function toChannelsLast(b: Builder, x: Instruction): Instruction {
  return b.transpose(x, [0, ...spatialAxes(x), 1]);
}
