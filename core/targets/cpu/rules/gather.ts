import { describeInstruction } from "../../../ir/evaluate.ts";
import { splitAt } from "../../../ir/indexing.ts";
import type { Instruction } from "../../../ir/instruction.ts";
import { type Lens, Shape } from "../../../ir/shape.ts";
import { ceilDiv, permute, range } from "../../../util/lists.ts";
import { layoutOrder } from "../../lowering/orders.ts";
import type { Tensor } from "../../lowering/tensor.ts";
import type { CpuLowering } from "../lowering.ts";
import { conform } from "./layouts.ts";
import { itemsFor, partSize } from "./work.ts";

export function lowerGather(ins: Instruction, l: CpuLowering): Tensor | undefined {
  const { axis } = ins.attrs as { axis: number };
  const [data, indices] = l.inputsOf(ins);
  const { type } = indices.shape;
  if (data.shape.elements === 0 || (type !== "int64_type" && type !== "int32_type"))
    return undefined;
  return emitGather(l, data, indices, axis, ins);
}

/** Keeps the data's layout, with the indices' axes in the place of `axis`. */
export function emitGather(
  l: CpuLowering,
  givenData: Tensor,
  givenIndices: Tensor,
  axis: number,
  origin: Instruction,
  isResult = true,
): Tensor {
  // An embedding table is read in rows, however it was stored.
  const order = givenData.literal ? range(givenData.shape.ndim) : layoutOrder([givenData]);
  const data = conform(l, givenData, order, (shape) => shape.transpose(order).standard);
  const added = givenIndices.shape.ndim;
  const indices = conform(l, givenIndices, range(added), (shape) => shape.standard);
  const outputOrder: Lens = order.flatMap((it) =>
    it === axis ? range(axis, axis + added) : it < axis ? it : it + added - 1,
  );
  const lens = data.lens.toSpliced(axis, 1, ...indices.lens);
  const output = isResult
    ? l.output(origin, outputOrder, (shape) => shape.transpose(outputOrder).standard)
    : l.temporary(Shape.permuted(data.shape.type, lens, outputOrder));

  const [outer, length, inner] = splitAt(permute(data.lens, order), order.indexOf(axis));
  const [indexCount, rowBytes] = [indices.shape.elements, inner * data.shape.typeSize];
  const rows = outer * indexCount;
  const rowsPerItem = partSize(rows, itemsFor(l.machine, rows * (2 + rowBytes / 16)));
  const indexBytes = indices.shape.typeSize;
  l.emit({
    name: "cpu::gather",
    details: () => ({ axis }),
    origin: describeInstruction(origin),
    inputs: [data, indices],
    outputs: [output],
    kernel: {
      function: "gather",
      parameters: {
        output,
        data,
        indices,
        indexBytes,
        indexCount,
        length,
        rowBytes,
        rows,
        rowsPerItem,
      },
      items: ceilDiv(rows, rowsPerItem),
    },
  });
  return output;
}
