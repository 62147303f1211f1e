/** Reading at indices that come from data. */
import type { Instruction } from "../../../ir/instruction.ts";
import { checkedUpTo } from "../../../ops/nn/operands.ts";
import type { Tensor } from "../../lowering/tensor.ts";
import type { GpuLowering } from "../lowering.ts";
import { encode, isComputable, registerOf } from "../wgsl/registers.ts";
import { bitsOf, mapElements } from "./elements.ts";
import { axisRange, holdsIndices, readIndex, readTuple } from "./indices.ts";

export function lowerGather(ins: Instruction, lowering: GpuLowering): Tensor | undefined {
  if (!holdsIndices(ins.inputs[1])) return undefined;
  const { axis } = ins.attrs as { axis: number };
  return mapElements(lowering, ins, (shader, index, [x, indices]) => {
    const rank = indices.tensor.shape.ndim;
    const range = axisRange(x.tensor.lens[axis]);
    const { value } = readIndex(lowering, shader, [indices, index.slice(axis, axis + rank)], range);
    return bitsOf(x, index.toSpliced(axis, rank, value));
  });
}

export function lowerGatherElements(ins: Instruction, lowering: GpuLowering): Tensor | undefined {
  if (!holdsIndices(ins.inputs[1])) return undefined;
  const { axis } = ins.attrs as { axis: number };
  return mapElements(lowering, ins, (shader, index, [x, indices]) => {
    const { value } = readIndex(lowering, shader, [indices, index], axisRange(x.tensor.lens[axis]));
    return bitsOf(x, index.with(axis, value));
  });
}

export function lowerGatherNd(ins: Instruction, lowering: GpuLowering): Tensor | undefined {
  if (!holdsIndices(ins.inputs[1])) return undefined;
  const { batch_dims } = ins.attrs as { batch_dims: number };
  return mapElements(lowering, ins, (shader, index, [x, indices]) => {
    const rank = indices.tensor.shape.ndim - 1;
    const picked = readTuple(lowering, shader, [indices, index.slice(0, rank)], x, batch_dims);
    return bitsOf(x, index.toSpliced(batch_dims, rank - batch_dims, ...picked));
  });
}

export function lowerResample(ins: Instruction, lowering: GpuLowering): Tensor | undefined {
  const { type } = ins;
  if (!holdsIndices(ins.inputs[1]) || registerOf(type) !== "f32" || !isComputable(type)) return;
  const { axis } = ins.attrs as { axis: number };
  return mapElements(lowering, ins, (shader, index, [x, indices, weights]) => {
    const length = x.tensor.lens[axis];
    const range = {
      before: 0,
      length,
      fault: (it: number) => checkedUpTo("index", it, length - 1),
    };
    const total = shader.var("0f");
    shader.for("0u", shader.size(indices.tensor.lens[1]), 1, (tap) => {
      const at = [index[axis], tap];
      const source = index.with(axis, readIndex(lowering, shader, [indices, at], range).value);
      shader.line(`${total} += ${weights.get(at)} * ${x.get(source)};`);
    });
    return encode(shader, type, total);
  });
}
