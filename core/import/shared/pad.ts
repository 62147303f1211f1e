import type { Instruction } from "../../ir/instruction.ts";
import type { AttrsOf } from "../../ir/operation.ts";
import type { Lens } from "../../ir/shape.ts";
import type { Builder } from "../../ops/builder.ts";
import * as ops from "../../ops/index.ts";
import { repeat } from "../../util/lists.ts";

export type PadMode = AttrsOf<typeof ops.pad>["mode"];

/**
 * `pads` lists every leading amount, then every trailing one. Negative ones crop, before the rest
 * pad. `value` is a scalar, and need not be a constant.
 */
export function pad(
  b: Builder,
  x: Instruction,
  pads: Lens,
  mode: PadMode = "constant",
  value?: Instruction,
): Instruction {
  if (pads.every((amount) => amount === 0)) return x;
  const padding = pads.map((amount) => Math.max(amount, 0));
  if (mode !== "constant") {
    const crops = pads.map((amount) => Math.min(amount, 0));
    return b.apply(ops.pad({ mode, pads: padding }), pad(b, x, crops));
  }
  const known = value ? value.literal?.uniformValue() : 0;
  const fitsAttribute = typeof known === "number" || Number.isSafeInteger(Number(known));
  if (!value || fitsAttribute) return b.apply(ops.pad({ pads, value: Number(known) }), x);
  const inside = b.apply(ops.pad({ pads }), b.scalar("bool_type", 1, x.lens));
  return b.map(ops.where(), inside, b.apply(ops.pad({ pads }), x), value);
}

/** Adds zeros at the end of one axis, up to `length`. */
export function padTo(b: Builder, x: Instruction, axis: number, length: number): Instruction {
  return pad(b, x, repeat(0, 2 * x.ndim).with(x.ndim + axis, length - x.lens[axis]));
}
