import { Argument } from "../../../../ir/argument.ts";
import { describeInstruction } from "../../../../ir/evaluate.ts";
import { splitAt } from "../../../../ir/indexing.ts";
import type { Instruction } from "../../../../ir/instruction.ts";
import { Literal } from "../../../../ir/literal.ts";
import { type Lens, Shape } from "../../../../ir/shape.ts";
import { ceilDiv, permute, range } from "../../../../util/lists.ts";
import type { Rule } from "../../../lowering/lowering.ts";
import { layoutOrder } from "../../../lowering/orders.ts";
import { Tensor } from "../../../lowering/tensor.ts";
import type { CpuLowering } from "../../lowering.ts";
import { gapless, gaplessOutput } from "../layouts.ts";
import { itemsFor, partSize } from "../work.ts";
import {
  byElements,
  byTuples,
  canLocate,
  emitPositions,
  isIndexType,
  type Scheme,
} from "./positions.ts";

export function lowerGather(ins: Instruction, l: CpuLowering): Tensor | undefined {
  const { axis } = ins.attrs as { axis: number };
  const [data, indices] = l.inputsOf(ins);
  if (data.shape.elements === 0 || !isIndexType(indices.shape.type)) return undefined;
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
  const data = gapless(l, givenData, order);
  const added = givenIndices.shape.ndim;
  const indices = gapless(l, givenIndices);
  const shifted = (other: number): number => (other < axis ? other : other + added - 1);
  const outputOrder = order.flatMap((it) =>
    it === axis ? range(axis, axis + added) : shifted(it),
  );
  const lens = data.lens.toSpliced(axis, 1, ...indices.lens);
  const output = isResult
    ? gaplessOutput(l, origin, outputOrder)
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

function gatherRule(scheme: Scheme): Rule<CpuLowering> {
  return (ins, l) => {
    if (!canLocate(ins)) return undefined;
    const addressing = scheme(ins);
    const data = gapless(l, l.tensor(ins.inputs[0]));
    const { type, elements } = data.shape;
    const rows = data.view(new Shape(type, [elements / addressing.inner, addressing.inner]));
    const picked = emitGather(l, rows, emitPositions(l, ins, addressing), 0, ins, false);
    return picked.view(ins.shape.asStandard());
  };
}

export const lowerGatherElements = gatherRule(byElements);
export const lowerGatherNd = gatherRule(byTuples);

function countdown(length: number): Tensor {
  const shape = new Shape("int32_type", [length]);
  const values = (): Argument => Argument.generate(shape, (i) => length - 1 - i);
  return Tensor.ofLiteral(Literal.derived(shape, `countdown ${length}`, [], values));
}

export function lowerReverse(ins: Instruction, l: CpuLowering): Tensor {
  const axes = [...new Set((ins.attrs as { axes: Lens }).axes)].filter((it) => ins.lens[it] > 1);
  return axes.reduce(
    (x, axis, i) => emitGather(l, x, countdown(ins.lens[axis]), axis, ins, i === axes.length - 1),
    l.tensor(ins.inputs[0]),
  );
}
