import { type LoopNest, mergeAxes } from "../../../../ir/indexing.ts";
import type { Instruction } from "../../../../ir/instruction.ts";
import type { Lens, Shape } from "../../../../ir/shape.ts";
import type { ReduceAttrs } from "../../../../ops/index.ts";
import { bodyExpr } from "../../../../ops/structure/body.ts";
import { braces, permute, product } from "../../../../util/lists.ts";
import { layoutOrder } from "../../../lowering/orders.ts";
import type { Tensor } from "../../../lowering/tensor.ts";
import type { CpuLowering } from "../../lowering.ts";
import { rowsTile } from "../../tiles/rows.ts";
import { scalarRowsTile } from "../../tiles/scalar-rows.ts";
import { hasTile, nanosecondsOf, takesVectors } from "../expression.ts";
import { conform, fastestAxis, isContiguous, mergedStride, suitsLanes } from "../layouts.ts";
import { rowLaunch } from "./launch.ts";

/** Each list is in memory order, slowest first. */
interface Arrangement {
  readonly order: Lens;
  readonly kept: Lens;
  readonly reduced: Lens;
  /** Whether the fastest axis is a kept one, so that lanes go across rows. */
  readonly across: boolean;
}

/** The inputs' own order if the reduced axes are together in it, and else those axes last. */
function arrange(lens: Lens, axes: Lens, inputOrder: Lens): Arrangement {
  const reduced = inputOrder.filter((axis) => axes.includes(axis));
  const kept = inputOrder.filter((axis) => !axes.includes(axis));
  const reduces = inputOrder.filter((axis) => lens[axis] > 1).map((axis) => axes.includes(axis));
  const together = !reduces.slice(reduces.indexOf(true), reduces.lastIndexOf(true)).includes(false);
  const across = together && reduces.at(-1) === false;
  return { order: across ? inputOrder : [...kept, ...reduced], kept, reduced, across };
}

/** The kept axes as outer loops and rows, and then the reduced ones as one loop. */
function nestOf(lens: Lens, { kept, reduced }: Arrangement, shapes: readonly Shape[]): LoopNest {
  const nest = mergeAxes(
    permute(lens, kept),
    shapes.map((shape) => permute(shape.strides, kept)),
  );
  const rows = nest.lens.length > 0 ? [] : [1];
  return {
    lens: [...nest.lens, ...rows, product(permute(lens, reduced))],
    strides: shapes.map((it, i) => [
      ...nest.strides[i],
      ...rows,
      mergedStride(it, reduced) as number,
    ]),
  };
}

export function lowerReduce(ins: Instruction, l: CpuLowering): Tensor | undefined {
  const { axes } = ins.attrs as ReduceAttrs;
  const expr = bodyExpr(ins.modules[0]);
  const { lens, elements } = ins.inputs[0].shape;
  const given = l.inputsOf(ins);
  if (elements === 0 || !hasTile(expr, given)) return undefined;

  const vectors = takesVectors(expr, given);
  const arrangement = arrange(lens, axes, layoutOrder(given));
  const { order, reduced, across } = arrangement;
  const lanes = vectors ? fastestAxis(lens, order) : undefined;
  const oneLoop = (shape: Shape): boolean => mergedStride(shape, reduced) !== undefined;
  const inputs = given.map((it) =>
    conform(l, it, order, (s) => oneLoop(s) && suitsLanes(s, lanes)),
  );
  const output = l.output(ins, order, (shape) => oneLoop(shape) && isContiguous(shape, lanes));

  const tensors = [output.view(output.shape.broadcastTo(lens)), ...inputs];
  const nest = nestOf(
    lens,
    arrangement,
    tensors.map((tensor) => tensor.shape),
  );
  const operands = tensors.map(({ shape }, i) => ({
    type: shape.type,
    contiguous: i === 0 || nest.strides[i].at(across ? -2 : -1) === 1,
  }));
  const { machine, options } = l;
  const tile = vectors
    ? rowsTile({ expr, operands, lanes: across ? "across" : "along", fastMath: options.fastMath })
    : scalarRowsTile(expr, inputs.length);
  const nanosecondsPerElement = 2 * nanosecondsOf(expr, vectors ? machine.isa : undefined);
  l.emit({
    name: "cpu::fused_reduce",
    details: () => ({ axes: braces(axes), tile: vectors ? machine.isa.name : "scalar" }),
    modules: ins.modules,
    inputs,
    outputs: [output],
    kernel: rowLaunch(machine, {
      tile,
      tensors,
      nest,
      nanosecondsPerElement,
      reduces: true,
      across,
    }),
  });
  return output;
}
