/** Kernels that only move elements, each of which works out where it comes from. */

import { Argument } from "../../../ir/argument.ts";
import type { Instruction } from "../../../ir/instruction.ts";
import type { AttrsOf } from "../../../ir/operation.ts";
import type { Lens } from "../../../ir/shape.ts";
import type * as ops from "../../../ops/index.ts";
import type { Tensor } from "../../lowering/tensor.ts";
import { toWords } from "../device/words.ts";
import type { GpuLowering } from "../lowering.ts";
import { type Code, LARGEST_INDEX, masked, unsigned } from "../wgsl/code.ts";
import type { Shader } from "../wgsl/shader.ts";
import { bitsOf, mapElements } from "./elements.ts";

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

/** A reflection repeats after twice its axis, and `paddedIndex` adds two such periods. */
const LONGEST_PADDED = LARGEST_INDEX >> 2;

export function lowerPad(ins: Instruction, lowering: GpuLowering): Tensor | undefined {
  const { mode, pads, value } = ins.attrs as PadAttrs;
  if (Math.max(...ins.inputs[0].lens, ...pads.map(Math.abs)) > LONGEST_PADDED) return undefined;
  return mapElements(lowering, ins, (shader, index, [x]) => {
    const tests: Code[] = [];
    const source = x.tensor.lens.map((len, axis) => {
      if (pads[axis] === 0 && pads[ins.ndim + axis] === 0) return index[axis];
      // A negative amount, which crops, wraps to the same difference.
      const shifted = shader.let(`${index[axis]} - ${shader.parameter(pads[axis] >>> 0)}`);
      if (mode === "constant") tests.push(`(${shifted} < ${shader.parameter(len)})`);
      return shader.let(paddedIndex(shader, mode, shifted, len));
    });
    const { buffer } = toWords(Argument.scalar(ins.type, value).data);
    const words = Array.from(new Uint32Array(buffer), unsigned);
    const fill = words.length > 1 ? `vec2(${words})` : words[0];
    return masked(bitsOf(x, source), tests.join(" & "), fill);
  });
}
