/** Kernels that only move elements, each of which works out where it comes from. */

import { Argument } from "../../../ir/argument.ts";
import type { Instruction } from "../../../ir/instruction.ts";
import type { AttrsOf } from "../../../ir/operation.ts";
import type { Lens } from "../../../ir/shape.ts";
import type * as ops from "../../../ops/index.ts";
import { invertPermutation, permute } from "../../../util/lists.ts";
import { detailsOf } from "../../describe.ts";
import { layoutOrder } from "../../lowering/orders.ts";
import type { Tensor } from "../../lowering/tensor.ts";
import { toWords } from "../device/words.ts";
import type { GpuLowering } from "../lowering.ts";
import { Access } from "../wgsl/access.ts";
import type { Code, Shader } from "../wgsl/shader.ts";
import { inMemoryOrder } from "./operands.ts";
import { masked } from "./window.ts";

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
    write(
      shader,
      [...inputs, ...outputs].map((tensor) => new Access(shader, tensor)),
    );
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

export function lowerReverse(ins: Instruction, lowering: GpuLowering): Tensor {
  const { axes } = ins.attrs as { axes: Lens };
  return mapElements(lowering, ins, (shader, index, [x]) => {
    const mirrored = (i: Code, axis: number): Code =>
      axes.includes(axis) ? `(${shader.parameter(ins.lens[axis] - 1)} - ${i})` : i;
    return bitsOf(x, index.map(mirrored));
  });
}

type PadAttrs = AttrsOf<typeof ops.pad>;

/** The index that `i` reads, where it may lie outside an axis of length `len`. */
function paddedIndex(shader: Shader, mode: PadAttrs["mode"], i: Code, len: number): Code {
  if (mode === "constant") return i;
  if (mode === "edge" || len === 1) return `u32(clamp(i32(${i}), 0, i32(${shader.size(len - 1)})))`;
  const period = shader.let(`i32(${shader.parameter(mode === "wrap" ? len : 2 * (len - 1))})`);
  const phase = shader.let(`(i32(${i}) % ${period} + ${period}) % ${period}`);
  return mode === "wrap" ? `u32(${phase})` : `u32(min(${phase}, ${period} - ${phase}))`;
}

export function lowerPad(ins: Instruction, lowering: GpuLowering): Tensor {
  const { mode, pads, value } = ins.attrs as PadAttrs;
  return mapElements(lowering, ins, (shader, index, [x]) => {
    const tests: Code[] = [];
    const source = x.tensor.lens.map((len, axis) => {
      if (pads[axis] === 0 && pads[ins.ndim + axis] === 0) return index[axis];
      const shifted = shader.let(`${index[axis]} - ${shader.parameter(pads[axis])}`);
      if (mode === "constant") tests.push(`(${shifted} < ${shader.parameter(len)})`);
      return shader.let(paddedIndex(shader, mode, shifted, len));
    });
    const { buffer } = toWords(Argument.scalar(ins.type, value).data);
    const words = Array.from(new Uint32Array(buffer), (word) => `${word}u`);
    const fill = words.length > 1 ? `vec2(${words})` : words[0];
    return masked(bitsOf(x, source), tests.join(" & "), fill);
  });
}
