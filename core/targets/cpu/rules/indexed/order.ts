import { type DType, isFloat, TYPES } from "../../../../ir/dtype.ts";
import type { Instruction } from "../../../../ir/instruction.ts";
import { Shape } from "../../../../ir/shape.ts";
import * as ops from "../../../../ops/index.ts";
import type { Tensor } from "../../../lowering/tensor.ts";
import type { Fields } from "../../kernel.ts";
import type { CpuLowering } from "../../lowering.ts";
import { gaplessOutput } from "../layouts.ts";
import { shareLines, splitAlong } from "./lines.ts";

/** The floats that have IEEE's infinities and NaNs. */
const EXPONENT_BITS: Partial<Record<DType, number>> = {
  half_type: 5,
  bf16_type: 8,
  float_type: 8,
  double_type: 11,
};

/** As `ENTRY_BYTES` in `asm/cpu/order.ts`. */
const ENTRY_BYTES = 16;

/** As `Keys` there. */
function keysOf(type: DType): Fields | undefined {
  const { bytes, kind } = TYPES[type];
  const exponentBits = isFloat(type) ? EXPONENT_BITS[type] : 0;
  return exponentBits === undefined
    ? undefined
    : { bytes, signed: kind === "signed", exponentBits };
}

export function lowerExtreme(ins: Instruction, l: CpuLowering): Tensor | undefined {
  const { axis, select_last_index: takesLast } = ins.attrs as ops.ExtremeAttrs;
  const keys = keysOf(ins.inputs[0].type);
  if (!keys) return undefined;
  const split = splitAlong(l, l.tensor(ins.inputs[0]), axis);
  const { input, order } = split;
  const output = gaplessOutput(l, ins, order);
  const { lines, items } = shareLines(l, split, 1.5);
  const parameters = { output, input, lines, keys, largest: ins.is(ops.argmax), takesLast };
  l.emit({
    name: `cpu::${ins.name}`,
    details: () => ({ axis }),
    inputs: [input],
    outputs: [output],
    kernel: { function: "extreme", parameters, items },
  });
  return output;
}

export function lowerTopk(ins: Instruction, l: CpuLowering): Tensor[] | undefined {
  const { k, axis, largest } = ins.attrs as { k: number; axis: number; largest: boolean };
  const [x, labels] = ins.inputs;
  const keys = keysOf(x.type);
  if (!keys || labels || k === 0 || x.shape.elements === 0) return undefined;
  const split = splitAlong(l, l.tensor(x), axis);
  const { input, order } = split;
  const [values, indices] = ([x.type, "int64_type"] as const).map((type) =>
    l.temporary(Shape.permuted(type, x.lens.with(axis, k), order)),
  );
  const { lines, items } = shareLines(l, split, 2 + Math.log2(k));
  l.emit({
    name: "cpu::topk",
    details: () => ({ k, axis }),
    inputs: [input],
    outputs: [values, indices],
    kernel: {
      function: "topk",
      parameters: { values, indices, input, lines, keys, largest, k },
      items,
      scratchBytes: k * ENTRY_BYTES,
    },
  });
  return [values, indices];
}
