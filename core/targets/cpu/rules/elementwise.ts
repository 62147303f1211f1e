import { mergeAxes } from "../../../ir/indexing.ts";
import type { Instruction } from "../../../ir/instruction.ts";
import { permute } from "../../../util/lists.ts";
import { expressionOf } from "../../lowering/epilogue.ts";
import { layoutOrder } from "../../lowering/lowering.ts";
import type { Tensor } from "../../lowering/tensor.ts";
import type { CpuLowering } from "../lowering.ts";
import { MOST_OPERANDS } from "../tiles/arguments.ts";
import { fitsLane } from "../tiles/elements.ts";
import { rowsTile } from "../tiles/rows.ts";
import { hasScalarCode, scalarRowsTile } from "../tiles/scalar-rows.ts";
import { isVectorizable } from "../tiles/vectorize.ts";
import { nanosecondsOf } from "./expression.ts";
import { conform, fastestAxis, isContiguous, suitsLanes } from "./layouts.ts";
import { asRows, rowLaunch } from "./row-launch.ts";

export function lowerElementwise(ins: Instruction, l: CpuLowering): Tensor | undefined {
  const expr = expressionOf(ins);
  const vectors = isVectorizable(expr) && ins.inputs.every((input) => fitsLane(input.type));
  if (ins.inputs.length >= MOST_OPERANDS || !(vectors || hasScalarCode(expr))) return undefined;

  const given = l.inputsOf(ins).map((input) => input.view(input.shape.broadcastTo(ins.lens)));
  const order = layoutOrder(given);
  const lanes = vectors ? fastestAxis(ins.lens, order) : undefined;
  const inputs = given.map((input) => conform(l, input, order, (it) => suitsLanes(it, lanes)));
  const output = l.output(ins, order, (shape) => isContiguous(shape, lanes));

  const tensors = [output, ...inputs];
  const nest = asRows(
    mergeAxes(
      permute(ins.lens, order),
      tensors.map((it) => permute(it.strides, order)),
    ),
  );
  const operands = tensors.map(({ shape }, i) => ({
    type: shape.type,
    contiguous: nest.strides[i].at(-1) === 1,
  }));
  const { machine, options } = l;
  const tile = vectors
    ? rowsTile({ expr, operands, lanes: "along", fastMath: options.fastMath })
    : scalarRowsTile(expr, inputs.length);
  const nanosecondsPerElement = nanosecondsOf(expr, vectors ? machine.isa : undefined);
  l.emit({
    name: ins.modules.length > 0 ? "cpu::pointwise" : `cpu::${ins.name}`,
    details: () => ({ tile: vectors ? machine.isa.name : "scalar" }),
    modules: ins.modules,
    inputs,
    outputs: [output],
    overwritable: inputs,
    kernel: rowLaunch(machine, { tile, tensors, nest, nanosecondsPerElement }),
  });
  return output;
}
