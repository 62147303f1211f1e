/** Stores weights in 16 bits. Arithmetic stays in float32, so no sum, norm or score can overflow. */
import { limitsOf } from "../../ir/dtype.ts";
import type { Instruction } from "../../ir/instruction.ts";
import type { Literal } from "../../ir/literal.ts";
import type { Module } from "../../ir/module.ts";
import { Builder } from "../../ops/builder.ts";
import { foldOperation } from "../../ops/fold.ts";
import * as ops from "../../ops/index.ts";
import { eliminateDeadCode } from "../../passes/dead-code.ts";
import { defineRecordedPass } from "../../passes/recorded.ts";
import { fail } from "../../util/errors.ts";
import { memo } from "../../util/lists.ts";
import { asFields, asList, asString } from "../../util/untrusted.ts";
import { floatConstantOf, PRODUCT_NAMES, withoutBatch } from "./products.ts";

export type HalfType = "half_type" | "bf16_type";

interface Narrowing {
  readonly type: HalfType;
  readonly names: readonly string[];
}

/** A smaller table saves little, and may hold indices or coordinates that must stay exact. */
const SMALLEST_EMBEDDING = 1 << 16;

/** Weights that are all below this would lose most of their digits to half's subnormals. */
const SMALLEST_PEAK = { half_type: 2 ** -12, bf16_type: 0 };

export const narrowWeights = defineRecordedPass<Narrowing>("narrow_weights", {
  parse(data) {
    const { type, names } = asFields(data, "its data");
    if (type !== "half_type" && type !== "bf16_type") return fail("its type must be half or bf16");
    return { type, names: asList(names, "names").map((name) => asString(name, "a name")) };
  },
  apply(module, narrowing) {
    for (const ins of module) {
      if (isChosen(ins, narrowing.names)) narrowOperands(module, ins, narrowing);
    }
    eliminateDeadCode(module);
  },
});

function isChosen(ins: Instruction, names: readonly string[]): boolean {
  if (names.includes(ins.name)) return true;
  if (!names.includes("all")) return false;
  if (!ins.is(ops.gather)) return PRODUCT_NAMES.includes(ins.name);
  const { ndim, elements } = ins.inputs[0].shape;
  return ndim === 2 && elements >= SMALLEST_EMBEDDING;
}

/** Narrowed constants by key, or null for those that must stay wide. Replays reuse them. */
const narrowed = new WeakMap<Narrowing, Map<string, Literal | null>>();

function narrowOperands(module: Module, ins: Instruction, narrowing: Narrowing): void {
  const b = new Builder(module, ins);
  const known = memo(narrowed, narrowing, () => new Map<string, Literal | null>());
  const narrow = ins.inputs.map((input) => {
    const isWide = input.type === "float_type" || input.type === "double_type";
    const constant = isWide ? floatConstantOf(input) : undefined;
    if (!constant) return undefined;
    const core = withoutBatch(constant, 2);
    const literal = memo(known, core.key, () => narrowLiteral(core, narrowing.type));
    return literal ? b.literal(literal) : undefined;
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

function narrowLiteral(wide: Literal, type: HalfType): Literal | null {
  const values = wide.argument().view(wide.shape.unbroadcast()).numbers();
  let peak = 0;
  for (let i = 0; i < values.length; i++) peak = Math.max(peak, Math.abs(values[i]));
  if (!(peak >= SMALLEST_PEAK[type] && peak <= limitsOf(type)[1])) return null;
  return foldOperation(ops.convert({ target_type: type }), wide.shape.withType(type), [wide]);
}
