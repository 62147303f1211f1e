/** The recorded pass that stores weights in fewer bits. It needs no calibration. */
import type { Instruction } from "../../ir/instruction.ts";
import * as ops from "../../ops/index.ts";
import { eliminateDeadCode } from "../../passes/dead-code.ts";
import { defineRecordedPass } from "../../passes/recorded.ts";
import { fail } from "../../util/errors.ts";
import { memo } from "../../util/lists.ts";
import { asFields, asList, asString } from "../../util/untrusted.ts";
import { BlockPacker } from "./four-bit.ts";
import { HalfNarrower, type HalfType } from "./half.ts";
import { PRODUCT_NAMES } from "./products.ts";

interface Narrowing {
  readonly type: HalfType | "uint4_type";
  /** Of operators. `all` means those that have weights. */
  readonly names: readonly string[];
}

const TYPES: readonly Narrowing["type"][] = ["half_type", "bf16_type", "uint4_type"];

/** A smaller table saves little, and may hold indices or coordinates that must stay exact. */
const SMALLEST_EMBEDDING = 1 << 16;

/** Each remembers what it has made, so that a replay reads no weights again. */
const narrowers = new WeakMap<Narrowing, HalfNarrower | BlockPacker>();

export const narrowWeights = defineRecordedPass<Narrowing>("narrow_weights", {
  parse(data) {
    const { type, names } = asFields(data, "its data");
    return {
      type: TYPES.find((it) => it === type) ?? fail("its type must be half, bf16 or uint4"),
      names: asList(names, "names").map((name) => asString(name, "a name")),
    };
  },
  apply(module, narrowing) {
    const { type, names } = narrowing;
    const narrower = memo(narrowers, narrowing, () =>
      type === "uint4_type" ? new BlockPacker() : new HalfNarrower(type),
    );
    for (const ins of module) if (isChosen(ins, names)) narrower.narrow(module, ins);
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
