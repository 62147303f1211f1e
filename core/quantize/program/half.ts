/** Stores weights in 16 bits. Arithmetic stays in float32, so no sum, norm or score can overflow. */
import { limitsOf } from "../../ir/dtype.ts";
import type { Instruction } from "../../ir/instruction.ts";
import type { Literal } from "../../ir/literal.ts";
import type { Module } from "../../ir/module.ts";
import { Builder } from "../../ops/builder.ts";
import { foldOperation } from "../../ops/fold.ts";
import * as ops from "../../ops/index.ts";
import { memo } from "../../util/lists.ts";
import { floatConstantOf, withoutBatch } from "./products.ts";

export type HalfType = "half_type" | "bf16_type";

/** Weights that are all below this would lose most of their digits to half's subnormals. */
const SMALLEST_PEAK = { half_type: 2 ** -12, bf16_type: 0 };

export class HalfNarrower {
  /** By the wide constant's key. Null for one that must stay wide. */
  private readonly narrowed = new Map<string, Literal | null>();

  constructor(private readonly type: HalfType) {}

  /** Narrows each constant operand of `ins`. */
  narrow(module: Module, ins: Instruction): void {
    const b = new Builder(module, ins);
    const narrow = ins.inputs.map((input) => {
      const literal = this.narrowFormOf(input);
      return literal && b.literal(literal);
    });
    if (narrow[0] && ins.is(ops.gather)) {
      // Only the rows that are read get widened.
      const table = b.broadcast(narrow[0], ins.inputs[0].lens);
      module.replaceUses(ins, b.convert(b.apply(ins.op, table, ins.inputs[1]), ins.type));
      return;
    }
    const inputs = ins.inputs.map((input, i) => {
      const weights = narrow[i];
      return weights ? b.broadcast(b.convert(weights, input.type), input.lens) : input;
    });
    if (narrow.some(Boolean)) module.update(ins, ins.op, inputs);
  }

  private narrowFormOf(input: Instruction): Literal | null {
    const isWide = input.type === "float_type" || input.type === "double_type";
    const constant = isWide ? floatConstantOf(input) : undefined;
    if (!constant) return null;
    const wide = withoutBatch(constant, 2);
    return memo(this.narrowed, wide.key, () => narrowLiteral(wide, this.type));
  }
}

function narrowLiteral(wide: Literal, type: HalfType): Literal | null {
  const values = wide.argument().view(wide.shape.unbroadcast()).numbers();
  let peak = 0;
  for (let i = 0; i < values.length; i++) peak = Math.max(peak, Math.abs(values[i]));
  if (!(peak >= SMALLEST_PEAK[type] && peak <= limitsOf(type)[1])) return null;
  return foldOperation(ops.convert({ target_type: type }), wide.shape.withType(type), [wide]);
}
