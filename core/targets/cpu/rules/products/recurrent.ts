import { describeInstruction } from "../../../../ir/evaluate.ts";
import type { Instruction } from "../../../../ir/instruction.ts";
import { Shape } from "../../../../ir/shape.ts";
import { CELLS, type RecurrentAttrs } from "../../../../ops/index.ts";
import { ceilDiv, roundUp } from "../../../../util/lists.ts";
import type { Tensor } from "../../../lowering/tensor.ts";
import type { CpuLowering } from "../../lowering.ts";
import { SUM_PARTS, stagesOf } from "../../tiles/cells.ts";
import { STORE_SUMS } from "../../tiles/epilogue.ts";
import { gapless } from "../layouts.ts";
import { itemsFor } from "../work.ts";
import { packPanels } from "./packing.ts";
import { blockFor, blockForLoneRow, productsPerNanosecond, tilingFields } from "./tiling.ts";

const PLAIN_PRODUCT = {
  inner: "gemm",
  blocked: false,
  planes: false,
  epilogue: STORE_SUMS,
} as const;

/** About what one unit of a gate costs, in products. */
const ACTIVATION_PRODUCTS = 50;

/** Gates `first` to `end` of the recurrence, as the [taps, depth, columns] that packing takes. */
function gateColumns(recurrence: Tensor, first: number, end: number): Tensor {
  const size = recurrence.lens[1];
  const rows = recurrence.narrow(0, first * size, (end - first) * size);
  const { type, lens, strides } = rows.shape.transpose([1, 0]);
  return rows.view(new Shape(type, [1, ...lens], [0, ...strides]));
}

export function lowerRecurrent(ins: Instruction, l: CpuLowering): Tensor[] | undefined {
  const attrs = ins.attrs as RecurrentAttrs;
  const given = l.inputsOf(ins);
  const supported = given[0].shape.type === "float_type" && given[5].shape.type === "int32_type";
  if (!supported || given[0].shape.elements === 0) return undefined;

  const { machine } = l;
  const { isa } = machine;
  const inputs = given.toSpliced(1, 1).map((tensor) => gapless(l, tensor));
  const [projected, firstHidden, firstCell, cellWeights, lengths] = inputs;
  const [steps, batch, width] = projected.lens;
  const size = firstHidden.lens[1];
  const outputs = (ins.shape.subShapes ?? []).map((shape) => l.temporary(shape.asStandard()));
  const [history, hidden, cell] = outputs;

  const products = steps * batch * width * (size + ACTIVATION_PRODUCTS);
  const wanted = itemsFor(machine, products / productsPerNanosecond(isa));
  const tallest = blockFor(isa, width).rows;
  // Bands are cut below a block of rows only to give each thread one.
  const bands = Math.min(wanted, Math.max(machine.threads, ceilDiv(batch, tallest)));
  const rowsPerItem = ceilDiv(batch, bands);
  const lastRows = batch % rowsPerItem || rowsPerItem;

  const stages = stagesOf(attrs).map((stage) => {
    const operands = { partCount: stage.parts.length, parts: stage.parts };
    if ("tile" in stage) {
      return { tiling: 0, lastTiling: 0, weights: 0, tile: stage.tile, ...operands };
    }
    const source = gateColumns(given[1], ...stage.gates);
    const block = (batch === 1 ? blockForLoneRow : blockFor)(isa, source.lens[2]);
    const weights = packPanels(l, source, block.width);
    inputs.push(weights);
    const [tiling, lastTiling] = [rowsPerItem, lastRows].map((rows) =>
      tilingFields(isa, block, rows, source.lens[2], PLAIN_PRODUCT),
    );
    return { tiling, lastTiling, weights, tile: 0, ...operands };
  });
  const [sumsAt, sumStride] = [4 * rowsPerItem, 4 * SUM_PARTS * size].map((it) => roundUp(it, 64));
  l.emit({
    name: `cpu::${attrs.cell}`,
    details: () => ({ reverse: Number(attrs.reverse), band: rowsPerItem }),
    origin: `${describeInstruction(ins)}: sequence lengths`,
    inputs,
    outputs,
    kernel: {
      function: "recurrent",
      parameters: {
        history,
        hidden,
        cell,
        projected,
        firstHidden,
        firstCell,
        cellWeights,
        lengths,
        stageCount: stages.length,
        stages,
        steps,
        batch,
        size,
        gates: CELLS[attrs.cell].gates,
        reverse: attrs.reverse,
        lanes: isa.lanes,
        rowsPerItem,
        sumsAt,
        sumStride,
      },
      items: ceilDiv(batch, rowsPerItem),
      serial: batch === 1,
      scratchBytes: sumsAt + rowsPerItem * sumStride,
      flops: 2 * steps * batch * width * size,
    },
  });
  return outputs;
}
