import type { DType } from "../../ir/dtype.ts";
import type { Instruction } from "../../ir/instruction.ts";
import { Builder } from "../../ops/builder.ts";
import * as ops from "../../ops/index.ts";
import { eliminateDeadCode } from "../../passes/dead-code.ts";
import type { Pass } from "../../passes/pass.ts";
import { MigraphxError } from "../../util/errors.ts";
import { isComputed } from "../program/excerpt.ts";

const WIDENED: readonly DType[] = ["half_type", "bf16_type", "float_type"];

/** Their meaning depends on the type, and not only on the values. */
const KEEP_TYPES = ["bit_cast", "random_uniform", "quantizelinear"];

/** Computes in double, and drops quantize/dequantize pairs. Results keep their types. */
export const widenToDouble: Pass = {
  name: "widen_to_double",
  apply(module) {
    const originals = module.instructions().filter(isComputed);
    const { results } = module;
    const builder = new Builder(module, module.last);
    const copies = new Map<Instruction, Instruction>();
    const copyOf = (ins: Instruction): Instruction => copies.get(ins) ?? ins;
    const asWritten = (ins: Instruction): Instruction => builder.convert(copyOf(ins), ins.type);
    const wide = (ins: Instruction): Instruction =>
      WIDENED.includes(ins.type) ? builder.convert(copyOf(ins), "double_type") : copyOf(ins);

    function widen(ins: Instruction): Instruction {
      const [input] = ins.inputs;
      if (ins.is(ops.convert) && WIDENED.includes(ins.type)) {
        return builder.convert(copyOf(input), "double_type");
      }
      if (ins.name === "dequantizelinear" && input.name === "quantizelinear") {
        return wide(input.inputs[0]);
      }
      try {
        if (!KEEP_TYPES.includes(ins.name)) {
          return builder.call(ins.op, ins.inputs.map(wide), ins.modules);
        }
      } catch (error) {
        // Not every operator takes doubles.
        if (!(error instanceof MigraphxError)) throw error;
      }
      return builder.call(ins.op, ins.inputs.map(asWritten), ins.modules);
    }

    for (const ins of originals) copies.set(ins, widen(ins));
    module.replaceReturn(results.map(asWritten));
    eliminateDeadCode(module);
  },
};
