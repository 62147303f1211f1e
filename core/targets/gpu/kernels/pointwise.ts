/** Elementwise kernels. A thread takes four neighbours where the innermost axis allows. */

import type { Instruction } from "../../../ir/instruction.ts";
import type { Lens } from "../../../ir/shape.ts";
import { expressionOf } from "../../lowering/epilogue.ts";
import { layoutOrder } from "../../lowering/orders.ts";
import type { Tensor } from "../../lowering/tensor.ts";
import type { GpuLowering } from "../lowering.ts";
import { Access, type Width, widthFor } from "../wgsl/access.ts";
import type { Code } from "../wgsl/code.ts";
import { isExpressible } from "../wgsl/expression.ts";
import type { Shader } from "../wgsl/shader.ts";
import { broadcastTo, inMemoryOrder, merged } from "./operands.ts";
import { Result } from "./result.ts";

/** Launches a thread for each run of `width` along the last axis, and gives its first index. */
export function threadsOver(shader: Shader, lens: Lens): { index: Code[]; width: Width } {
  const length = lens[lens.length - 1];
  const width = widthFor(length);
  const index = shader.threads(lens.with(-1, length / width));
  return { index: width === 1 ? index : index.with(-1, `(${index.at(-1)} * 4)`), width };
}

/** As few axes as can be, in the memory order of the first tensor. */
function flattened(tensors: readonly Tensor[]): Tensor[] {
  const order = inMemoryOrder(tensors[0]);
  const ordered = tensors.map((tensor) => tensor.transpose(order));
  return merged(ordered, 0, order.length);
}

export function lowerPointwise(ins: Instruction, lowering: GpuLowering): Tensor | undefined {
  const expr = expressionOf(ins);
  if (!isExpressible(expr)) return undefined;
  const { modules } = ins;
  const operands = lowering.inputsOf(ins).map((input) => broadcastTo(input, ins.lens));
  const output = (): Tensor => lowering.output(ins, layoutOrder(operands));
  const result = Result.of(lowering, { expr, operands, modules }, 0, output);
  if (!result) return undefined;
  const flat = result.withTensors(flattened(result.tensors));
  lowering.launch(result.shown(ins.name, []), (shader) => {
    const { index, width } = threadsOver(shader, flat.output.lens);
    flat.store(shader, index, width);
  });
  return result.output;
}

export function launchCopy(lowering: GpuLowering, from: Tensor, to: Tensor): void {
  lowering.launch({ name: "copy", inputs: [from], outputs: [to] }, (shader) => {
    const [target, source] = flattened([to, from]).map((tensor) => new Access(shader, tensor));
    const { index, width } = threadsOver(shader, target.tensor.lens);
    const axis = index.length - 1;
    target.storeBits(target.at(index), source.loadBits(source.at(index), axis, width), axis);
  });
}
