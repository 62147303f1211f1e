/** Kernels that walk along one axis: ranking, and running totals. */

import { type DType, isFloat, TYPES } from "../../../ir/dtype.ts";
import type { Instruction } from "../../../ir/instruction.ts";
import type { AttrsOf } from "../../../ir/operation.ts";
import { neutralOf } from "../../../ir/scalar.ts";
import type { Shape } from "../../../ir/shape.ts";
import * as ops from "../../../ops/index.ts";
import type { Tensor } from "../../lowering/tensor.ts";
import type { GpuLowering } from "../lowering.ts";
import type { Code } from "../wgsl/code.ts";
import { arithmetic, compare } from "../wgsl/expression.ts";
import { constant, isComputable } from "../wgsl/registers.ts";
import type { Shader } from "../wgsl/shader.ts";
import { bitsOf, launchInstruction, mapElements } from "./elements.ts";

/** `x < y`, or else `nan` is a NaN and `number` is not. By default, NaN ranks above all. */
function isLess(shader: Shader, type: DType, [x, y]: Code[], [number, nan] = [x, y]): Code {
  const less = compare(shader, "lt", type, x, y);
  if (!isFloat(type)) return less;
  return `(${less} | (!${shader.call("is_nan", number)} & ${shader.call("is_nan", nan)}))`;
}

/** The index of a step along an axis that is walked from either end. */
function stepOf(shader: Shader, step: Code, length: Code, backwards: boolean): Code {
  return backwards ? shader.let(`${length} - 1 - ${step}`) : step;
}

export function lowerArgExtreme(ins: Instruction, lowering: GpuLowering): Tensor | undefined {
  const { axis, select_last_index } = ins.attrs as AttrsOf<typeof ops.argmax>;
  const { type, lens } = ins.inputs[0];
  if (!isComputable(type)) return undefined;
  return mapElements(lowering, ins, (shader, line, [x]) => {
    const length = shader.parameter(lens[axis]);
    const winner = shader.var(stepOf(shader, "0u", length, select_last_index));
    const best = shader.var(x.get(line.with(axis, winner)));
    shader.for("1u", length, 1, (step) => {
      const i = stepOf(shader, step, length, select_last_index);
      const value = x.get(line.with(axis, i));
      const pair = ins.is(ops.argmax) ? [best, value] : [value, best];
      shader.if(isLess(shader, type, pair, [best, value]), () => {
        shader.line(`${best} = ${value}; ${winner} = ${i};`);
      });
    });
    return `vec2(${winner}, 0u)`;
  });
}

/** Ranking by counting is quadratic, so longer lines are sorted on the host. */
const LONGEST_RANKED = 2048;

/** Each element counts those that come before it, and if that is under k, stores itself there. */
export function lowerTopK(ins: Instruction, lowering: GpuLowering): Tensor[] | undefined {
  const { k, axis, largest } = ins.attrs as AttrsOf<typeof ops.topk>;
  const { type, lens } = ins.inputs[0];
  if (ins.inputs.length > 1 || !isComputable(type) || lens[axis] > LONGEST_RANKED) return undefined;
  const outputs = (ins.shape.subShapes as Shape[]).map((shape) => lowering.temporary(shape));
  launchInstruction(lowering, ins, outputs, (shader, [x, values, indices]) => {
    const index = shader.threads(lens);
    const own = x.get(index);
    const rank = shader.var("0u");
    shader.for("0u", shader.size(lens[axis]), 1, (i) => {
      const other = x.get(index.with(axis, i));
      const pair = largest ? [own, other] : [other, own];
      const [ahead, behind] = [pair, pair.toReversed()].map((it) => isLess(shader, type, it));
      shader.line(`${rank} += u32(${ahead} | (!${behind} & (${i} < ${index[axis]})));`);
    });
    shader.if(`${rank} < ${shader.size(k)}`, () => {
      const place = index.with(axis, rank);
      values.storeBits(values.at(place), [bitsOf(x, index)]);
      indices.storeBits(indices.at(place), [`vec2(${index[axis]}, 0u)`]);
    });
  });
  return outputs;
}

export function lowerPrefixScan(ins: Instruction, lowering: GpuLowering): Tensor | undefined {
  const { axis, exclusive, reverse } = ins.attrs as AttrsOf<typeof ops.prefixScanSum>;
  if (!isComputable(ins.type)) return undefined;
  const type = TYPES[ins.type].codec ? "float_type" : ins.type;
  const fold = ins.is(ops.prefixScanSum) ? "add" : "mul";
  const output = lowering.output(ins);
  launchInstruction(lowering, ins, [output], (shader, [x, totals]) => {
    const line = shader.threads(ins.lens.with(axis, 1));
    const length = shader.parameter(ins.lens[axis]);
    const total = shader.var(constant(shader, type, neutralOf(fold, type)));
    // Kahan's summation: what each float addition drops is carried into the next.
    const lost = isFloat(type) && fold === "add" ? shader.var("0f") : undefined;
    shader.for("0u", length, 1, (step) => {
      const index = line.with(axis, stepOf(shader, step, length, reverse));
      const [before, value] = [shader.let(total), x.get(index)];
      const term = lost ? shader.let(`${value} + ${lost}`) : value;
      shader.line(`${total} = ${arithmetic(shader, fold, type, before, term)};`);
      if (lost) {
        const added = shader.opaque(`${shader.opaque(total)} - ${before}`);
        shader.line(`${lost} = select(0, ${term} - ${added}, ${shader.call("is_finite", total)});`);
      }
      totals.set(index, exclusive ? before : total);
    });
  });
  return output;
}
