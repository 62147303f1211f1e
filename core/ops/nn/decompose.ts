/** Rewrites the less common operators into the few primitives that the fast targets have kernels for. */
import type { Instruction } from "../../ir/instruction.ts";
import type { Builder } from "../builder.ts";
import * as ops from "../index.ts";

/** An equal value built from primitives, or undefined if `ins` is to stay as it is. */
export function decompose(b: Builder, ins: Instruction): Instruction | undefined {
  const pooling = ins.as(ops.pooling);
  if (!pooling?.attrs.dyn_global) return undefined;
  const lengths = ins.inputs[0].lens.slice(2);
  return b.apply(ops.pooling({ ...pooling.attrs, lengths, dyn_global: false }), ins.inputs[0]);
}
