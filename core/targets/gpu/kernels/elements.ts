/** Launches that have no epilogue, and reach their instruction's tensors one element at a time. */
import type { Instruction } from "../../../ir/instruction.ts";
import { invertPermutation, permute } from "../../../util/lists.ts";
import { detailsOf } from "../../describe.ts";
import { layoutOrder } from "../../lowering/orders.ts";
import type { Tensor } from "../../lowering/tensor.ts";
import type { GpuLowering } from "../lowering.ts";
import { Access } from "../wgsl/access.ts";
import type { Code } from "../wgsl/code.ts";
import type { Shader } from "../wgsl/shader.ts";
import { inMemoryOrder } from "./operands.ts";

/** Launches an instruction with its own name and inputs. `write` gets each of those, then `outputs`. */
export function launchInstruction(
  lowering: GpuLowering,
  ins: Instruction,
  outputs: readonly Tensor[],
  write: (shader: Shader, tensors: Access[]) => void,
): void {
  const inputs = lowering.inputsOf(ins);
  const launch = { name: ins.name, inputs, outputs, details: detailsOf(ins.normalized) };
  lowering.launch(launch, (shader) => {
    const tensors = [...inputs, ...outputs].map((tensor) => new Access(shader, tensor));
    write(shader, tensors);
  });
}

/** A thread for each element of the result, whose bits `bitsAt` gives. */
export function mapElements(
  lowering: GpuLowering,
  ins: Instruction,
  bitsAt: (shader: Shader, index: Code[], inputs: Access[]) => Code,
): Tensor {
  const [x] = lowering.inputsOf(ins);
  const output = lowering.output(ins, x.shape.ndim === ins.ndim ? layoutOrder([x]) : undefined);
  const order = inMemoryOrder(output);
  launchInstruction(lowering, ins, [output], (shader, tensors) => {
    const index = permute(shader.threads(permute(ins.lens, order)), invertPermutation(order));
    const target = tensors[ins.inputs.length];
    target.storeBits(target.at(index), [shader.let(bitsAt(shader, index, tensors))]);
  });
  return output;
}

export function bitsOf(tensor: Access, index: readonly Code[]): Code {
  return tensor.loadBits(tensor.at(index))[0];
}
