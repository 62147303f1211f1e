/**
 * Writing at indices that come from data. Updates that could meet at one element all fall to one
 * thread, which applies them in order, so the last one wins and sums are the same on every run.
 */
import { TYPES } from "../../../ir/dtype.ts";
import type { Instruction } from "../../../ir/instruction.ts";
import type { Arithmetic } from "../../../ir/scalar.ts";
import type { ScatterAttrs } from "../../../ops/movement/scatter.ts";
import { range } from "../../../util/lists.ts";
import type { Rule } from "../../lowering/lowering.ts";
import type { GpuLowering } from "../lowering.ts";
import { Access } from "../wgsl/access.ts";
import type { Code } from "../wgsl/code.ts";
import { arithmetic } from "../wgsl/expression.ts";
import { isComputable } from "../wgsl/registers.ts";
import type { Shader } from "../wgsl/shader.ts";
import { axisRange, holdsIndices, readIndex, readTuple } from "./indices.ts";

interface Scatter {
  readonly shader: Shader;
  readonly output: Access;
  readonly indices: Access;
  /** Applies the update at one index to the output at another. */
  apply(update: readonly Code[], target: readonly Code[]): void;
}

function scatterRule(
  fold: Arithmetic | undefined,
  visit: (ins: Instruction, lowering: GpuLowering, scatter: Scatter) => void,
): Rule<GpuLowering> {
  return (ins, lowering) => {
    const { type } = ins;
    // A narrow float's total would be rounded at each update.
    const foldable = isComputable(type) && !TYPES[type].codec;
    if (!holdsIndices(ins.inputs[1]) || (fold && !foldable)) return undefined;
    const [x, ...given] = lowering.inputsOf(ins);
    const result = lowering.copyInOrder(x, range(ins.ndim));
    const inputs = [result, ...given];
    lowering.launch({ name: ins.name, inputs, outputs: [result] }, (shader) => {
      const [output, indices, updates] = inputs.map((tensor) => new Access(shader, tensor));
      function apply(update: readonly Code[], target: readonly Code[]): void {
        const [from, to] = [updates.at(update), output.at(target)];
        if (fold) {
          const [[before], [value]] = [output.load(to), updates.load(from)];
          output.store(to, [shader.let(arithmetic(shader, fold, type, before, value))]);
        } else output.storeBits(to, updates.loadBits(from));
      }
      visit(ins, lowering, { shader, output, indices, apply });
    });
    return result;
  };
}

/** A thread for each line of the indices along the axis. */
export function scatterElementsRule(fold?: Arithmetic): Rule<GpuLowering> {
  return scatterRule(fold, (ins, lowering, { shader, indices, apply }) => {
    const { axis, skip_out_of_bounds } = ins.attrs as ScatterAttrs;
    const { lens } = indices.tensor;
    const checked = axisRange(ins.lens[axis]);
    const valid = skip_out_of_bounds ? { ...checked, fault: undefined } : checked;
    const line = shader.threads(lens.with(axis, 1));
    shader.for("0u", shader.size(lens[axis]), 1, (i) => {
      const index = readIndex(lowering, shader, [indices, line.with(axis, i)], valid);
      shader.if(index.valid, () => apply(line.with(axis, i), line.with(axis, index.value)));
    });
  });
}

/** A thread for each element of a slice. */
export function scatterSlicesRule(fold?: Arithmetic): Rule<GpuLowering> {
  return scatterRule(fold, (ins, lowering, { shader, output, indices, apply }) => {
    const { lens } = indices.tensor;
    const element = shader.threads(ins.lens.slice(lens[lens.length - 1]));
    shader.forEachIndex(lens.slice(0, -1), (tuple) => {
      const picked = readTuple(lowering, shader, [indices, tuple], output, 0);
      apply([...tuple, ...element], [...picked, ...element]);
    });
  });
}
