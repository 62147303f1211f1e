/** The first half of a gather or a scatter by elements or by tuples: finding each row's position. */
import type { DType } from "../../../../ir/dtype.ts";
import { describeInstruction } from "../../../../ir/evaluate.ts";
import type { Instruction } from "../../../../ir/instruction.ts";
import { type Lens, Shape, standardStrides } from "../../../../ir/shape.ts";
import type { ScatterAttrs } from "../../../../ops/index.ts";
import { ceilDiv, product } from "../../../../util/lists.ts";
import type { Tensor } from "../../../lowering/tensor.ts";
import type { CpuLowering } from "../../lowering.ts";
import { gapless } from "../layouts.ts";
import { itemsFor, partSize } from "../work.ts";

/** How indices name rows of the data, as in `Locate` in `asm/cpu/indices.ts`. */
interface Addressing {
  readonly lens: Lens;
  readonly strides: Lens;
  readonly limits: Lens;
  readonly steps: Lens;
  /** The elements of a row. */
  readonly inner: number;
}

export type Scheme = (ins: Instruction) => Addressing;

export const byElements: Scheme = ({ attrs, inputs: [data, indices] }) => {
  const { axis } = attrs as { axis: number };
  const strides = standardStrides(data.lens);
  const [limits, steps] = [[data.lens[axis]], [strides[axis]]];
  return { lens: indices.lens, strides: strides.with(axis, 0), limits, steps, inner: 1 };
};

export const byTuples: Scheme = ({ attrs, inputs: [data, indices] }) => {
  const { batch_dims = 0 } = attrs as { batch_dims?: number };
  const end = batch_dims + indices.lens[indices.ndim - 1];
  const limits = data.lens.slice(batch_dims, end);
  return {
    lens: [indices.lens.slice(0, batch_dims), indices.lens.slice(batch_dims, -1)].map(product),
    strides: [product(limits), 0],
    limits,
    steps: standardStrides(limits),
    inner: product(data.lens.slice(end)),
  };
};

export function isIndexType(type: DType): boolean {
  return type === "int64_type" || type === "int32_type";
}

export function canLocate({ inputs }: Instruction): boolean {
  const sized = inputs.every(({ shape }) => shape.elements > 0 && shape.elements < 2 ** 31);
  return sized && isIndexType(inputs[1].type);
}

export function emitPositions(l: CpuLowering, ins: Instruction, addressing: Addressing): Tensor {
  const { lens, strides, limits, steps } = addressing;
  const { skip_out_of_bounds: skips = false } = ins.attrs as Partial<ScatterAttrs>;
  const indices = gapless(l, l.tensor(ins.inputs[1]));
  const tuples = product(lens);
  const output = l.temporary(new Shape("int32_type", [tuples]));
  const tuplesPerItem = partSize(tuples, itemsFor(l.machine, 2 * indices.shape.elements));
  l.emit({
    name: "cpu::locate",
    origin: describeInstruction(ins),
    inputs: [indices],
    outputs: [output],
    kernel: {
      function: "locate",
      parameters: {
        output,
        indices,
        indexBytes: indices.shape.typeSize,
        rank: lens.length,
        lens,
        strides,
        width: limits.length,
        limits,
        steps,
        skips,
        tuples,
        tuplesPerItem,
      },
      items: ceilDiv(tuples, tuplesPerItem),
    },
  });
  return output;
}
