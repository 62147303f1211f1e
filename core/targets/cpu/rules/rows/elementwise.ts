import { mergeAxes } from "../../../../ir/indexing.ts";
import type { Instruction } from "../../../../ir/instruction.ts";
import type { Module } from "../../../../ir/module.ts";
import type { Expr } from "../../../../ir/scalar.ts";
import type { Lens, Shape } from "../../../../ir/shape.ts";
import { permute } from "../../../../util/lists.ts";
import { expressionOf } from "../../../lowering/epilogue.ts";
import { layoutOrder } from "../../../lowering/orders.ts";
import type { Tensor } from "../../../lowering/tensor.ts";
import type { CpuLowering } from "../../lowering.ts";
import { rowsTile } from "../../tiles/rows.ts";
import { scalarRowsTile } from "../../tiles/scalar-rows.ts";
import { hasTile, nanosecondsOf, takesVectors } from "../expression.ts";
import { conform, fastestAxis, isContiguous, suitsLanes } from "../layouts.ts";
import { asRows, rowLaunch } from "./launch.ts";

export function lowerElementwise(ins: Instruction, l: CpuLowering): Tensor | undefined {
  const expr = expressionOf(ins);
  const inputs = l.inputsOf(ins).map((input) => input.view(input.shape.broadcastTo(ins.lens)));
  if (!hasTile(expr, inputs)) return undefined;
  const order = layoutOrder(inputs);
  const output = (accepts: (shape: Shape) => boolean): Tensor => l.output(ins, order, accepts);
  return emitElementwise(l, {
    name: `cpu::${ins.name}`,
    expr,
    inputs,
    order,
    output,
    modules: ins.modules,
  });
}

export interface Elementwise {
  readonly name: string;
  readonly expr: Expr;
  readonly inputs: readonly Tensor[];
  /** The order of the loops, which is the output's. */
  readonly order: Lens;
  output(accepts: (shape: Shape) => boolean): Tensor;
  readonly modules?: readonly Module[];
}

export function emitElementwise(l: CpuLowering, work: Elementwise): Tensor {
  const { name, expr, order, modules } = work;
  const { lens } = work.inputs[0];
  const vectors = takesVectors(expr, work.inputs);
  const lanes = vectors ? fastestAxis(lens, order) : undefined;
  const inputs = work.inputs.map((it) =>
    conform(l, it, order, (shape) => suitsLanes(shape, lanes)),
  );
  const output = work.output((shape) => isContiguous(shape, lanes));

  const tensors = [output, ...inputs];
  const strides = tensors.map((tensor) => permute(tensor.strides, order));
  const nest = asRows(mergeAxes(permute(lens, order), strides));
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
    name,
    details: () => ({ tile: vectors ? machine.isa.name : "scalar" }),
    modules,
    inputs,
    outputs: [output],
    overwritable: inputs,
    kernel: rowLaunch(machine, { tile, tensors, nest, nanosecondsPerElement }),
  });
  return output;
}
