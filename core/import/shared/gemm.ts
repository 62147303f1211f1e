import { isFloat } from "../../ir/dtype.ts";
import type { Instruction } from "../../ir/instruction.ts";
import type { Builder } from "../../ops/builder.ts";
import { checkMinRank } from "../../ops/checks.ts";
import { range } from "../../util/lists.ts";

export interface GemmOptions {
  readonly alpha?: number;
  readonly beta?: number;
  readonly transposeLeft?: boolean;
  readonly transposeRight?: boolean;
}

/** Swaps the last two axes. */
export function transposeMatrices(b: Builder, x: Instruction): Instruction {
  checkMinRank(x.shape, 2);
  return b.transpose(x, [...range(x.ndim - 2), x.ndim - 1, x.ndim - 2]);
}

export function scaled(b: Builder, x: Instruction, factor: number): Instruction {
  return factor === 1 ? x : b.mul(x, factor);
}

/** alpha · left × right + beta · addend */
export function gemm(
  b: Builder,
  left: Instruction,
  right: Instruction,
  addend: Instruction | undefined,
  { alpha = 1, beta = 1, transposeLeft, transposeRight }: GemmOptions = {},
): Instruction {
  const product = b.matmul(
    transposeLeft ? transposeMatrices(b, left) : left,
    transposeRight ? transposeMatrices(b, right) : right,
  );
  // An integer type would truncate a fractional factor.
  const exact = isFloat(product.type) || [alpha, beta].every(Number.isInteger);
  const type = exact ? product.type : "double_type";
  const result = scaled(b, b.convert(product, type), alpha);
  if (!addend || beta === 0) return b.convert(result, product.type);
  const offset = b.broadcast(scaled(b, b.convert(addend, type), beta), product.lens);
  return b.convert(b.add(result, offset), product.type);
}
