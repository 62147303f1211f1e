import { describeInstruction } from "../../../../ir/evaluate.ts";
import type { Instruction } from "../../../../ir/instruction.ts";
import { ceilDiv } from "../../../../util/lists.ts";
import type { Tensor } from "../../../lowering/tensor.ts";
import type { CpuLowering } from "../../lowering.ts";
import { gapless, gaplessOutput } from "../layouts.ts";
import { itemsFor, partSize } from "../work.ts";
import { splitAlong } from "./lines.ts";

export function lowerResample(ins: Instruction, l: CpuLowering): Tensor | undefined {
  const { axis } = ins.attrs as { axis: number };
  const [x, ...tables] = l.inputsOf(ins);
  const supported = ins.type === "float_type" && tables[0].shape.type === "int32_type";
  if (!supported || ins.inputs.some((it) => it.shape.elements === 0)) return undefined;

  const { input, order, sizes } = splitAlong(l, x, axis);
  const [outer, inputLength, inner] = sizes;
  const [indices, weights] = tables.map((table) => gapless(l, table));
  const [outputLength, taps] = indices.lens;
  const output = gaplessOutput(l, ins, order);
  const rows = outer * outputLength;
  const rowsPerItem = partSize(rows, itemsFor(l.machine, rows * taps * ceilDiv(inner, 4)));
  l.emit({
    name: "cpu::resample",
    details: () => ({ axis }),
    origin: describeInstruction(ins),
    inputs: [input, indices, weights],
    outputs: [output],
    kernel: {
      function: "resample",
      parameters: {
        output,
        input,
        indices,
        weights,
        taps,
        inputLength,
        outputLength,
        rowBytes: 4 * inner,
        rows,
        rowsPerItem,
      },
      items: ceilDiv(rows, rowsPerItem),
      scratchBytes: 4 * outputLength * taps,
      flops: 2 * rows * inner * taps,
    },
  });
  return output;
}
