import { mergeAxes } from "../../../../ir/indexing.ts";
import type { Instruction } from "../../../../ir/instruction.ts";
import { type Lens, Shape } from "../../../../ir/shape.ts";
import * as ops from "../../../../ops/index.ts";
import { ceilDiv, range } from "../../../../util/lists.ts";
import type { Epilogue } from "../../../lowering/epilogue.ts";
import type { Tensor } from "../../../lowering/tensor.ts";
import type { CpuLowering } from "../../lowering.ts";
import { conform, isContiguous } from "../layouts.ts";
import type { LoopOperand } from "../work.ts";
import { bindEpilogue, fitsTile } from "./epilogue.ts";
import { asTerms, isByteProduct, termsPerWord } from "./integers.ts";
import { productLaunch } from "./launch.ts";
import { type Packed, packBlocks, packFloats, packIntegers, type Unpacking } from "./packing.ts";
import { type Block, blockFor } from "./tiling.ts";
import { matrixRows } from "./window.ts";

/** Row-major, unless a transpose follows that keeps the last axis: its result then lies in order. */
export function matrixOrder(result: Instruction | undefined, rank: number): Lens {
  const permutation = result?.onlyUser?.as(ops.transpose)?.attrs.permutation;
  return permutation?.at(-1) === rank - 1 ? permutation : range(rank);
}

/** Whether tiles should read a right-hand side as it lies. With few rows, packing cannot pay. */
export function readsInPlace(b: Tensor, rows: number, block: Block, lanes: number): boolean {
  const wholeVectors = b.strides.at(-1) === 1 && (b.lens.at(-1) as number) % lanes === 0;
  return !b.literal && wholeVectors && rows <= 2 * block.rows;
}

interface RightSide extends LoopOperand {
  readonly unpacking?: Unpacking;
}

function packRight(l: CpuLowering, ins: Instruction, source: Tensor, block: Block): Packed {
  const blocks = ins.as(ops.blockDot);
  if (blocks) return packBlocks(l, source, block, blocks.attrs.block_size);
  if (isByteProduct(ins)) return packIntegers(l, source, block.width, termsPerWord(l.machine.isa));
  return packFloats(l, source, block);
}

function rightSide(l: CpuLowering, ins: Instruction, block: Block): RightSide {
  const given = l.tensor(ins.inputs[1]);
  const batch = ins.lens.slice(0, -2);
  const matrix = ins.is(ops.blockDot) ? given.transpose([1, 0]) : given;
  const [depth, columns] = matrix.lens.slice(-2);
  const b = matrix.view(matrix.shape.broadcastTo([...batch, depth, columns]));
  if (ins.is(ops.dot) && readsInPlace(b, ins.lens[batch.length], block, l.machine.isa.lanes)) {
    return {
      tensor: b,
      outer: b.strides.slice(0, -2),
      row: b.strides[batch.length],
      column: block.width,
    };
  }
  const distinct = b.shape.unbroadcast().lens.slice(0, -2);
  const strides = b.strides.toSpliced(-2, 0, 0);
  const source = b.view(new Shape(b.shape.type, [...distinct, 1, depth, columns], strides));
  const { tensor, unpacking } = packRight(l, ins, source, block);
  const outer = distinct.map((len, axis) => (len === 1 ? 0 : tensor.strides[axis]));
  return { tensor, outer, row: block.width, column: tensor.strides[batch.length], unpacking };
}

/** For `dot`, `quant_dot` and `block_dot`. */
export function lowerDot(ins: Instruction, epilogue: Epilogue, l: CpuLowering): Tensor | undefined {
  const left = l.tensor(ins.inputs[0]);
  const last = ins.ndim - 1;
  const integers = isByteProduct(ins);
  const supported = integers || left.shape.type === "float_type";
  if (!supported || left.lens[last] === 0 || !fitsTile(epilogue)) return undefined;

  const inner = integers ? "int_gemm" : "gemm";
  const columns = ins.lens[last];
  const block = blockFor(l.machine.isa, columns, inner);
  const unitStep = (shape: Shape): boolean => isContiguous(shape, last);
  const a = conform(l, integers ? asTerms(l, left) : left, range(ins.ndim), unitStep);
  const depth = ceilDiv(a.lens[last] * a.shape.typeSize, 4);
  const b = rightSide(l, ins, block);
  const { spec, tensors } = bindEpilogue(l, epilogue, range(ins.ndim));
  const output = l.epilogueOutput(ins, epilogue, matrixOrder(epilogue.result, ins.ndim), unitStep);

  // Batch axes that share their right-hand side join the rows, where strides allow.
  const walkers = [a, output, ...tensors];
  const nest = mergeAxes(ins.lens.slice(0, -1), [
    [...b.outer, 0],
    ...walkers.map((it) => it.strides),
  ]);
  const joined = nest.strides[0].at(-1) === 0;
  const rows = joined ? (nest.lens.pop() as number) : 1;
  const rowStrides = nest.strides.map((strides) => (joined ? (strides.pop() as number) : 0));
  const [input, ...results] = walkers.map((tensor, i) => ({
    tensor,
    outer: nest.strides[i + 1],
    row: rowStrides[i + 1],
    column: tensor.strides[last],
  }));

  l.emit({
    name: `cpu::${ins.name}`,
    modules: epilogue.modules,
    inputs: [a, b.tensor, ...tensors],
    outputs: [output],
    overwritable: tensors,
    ...productLaunch(l, {
      inner,
      block,
      source: matrixRows(rows, input.row * a.shape.typeSize),
      rows,
      columns,
      depth,
      outer: nest.lens,
      input,
      weights: { ...b, outer: nest.strides[0] },
      results,
      epilogue: spec,
      unpacking: b.unpacking,
    }),
  });
  return output;
}
