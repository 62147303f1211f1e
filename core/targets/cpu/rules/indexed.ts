/** Gathers and scatters by elements or by tuples: first find each position, then move the rows. */
import { Argument } from "../../../ir/argument.ts";
import { describeInstruction } from "../../../ir/evaluate.ts";
import type { Instruction } from "../../../ir/instruction.ts";
import { Literal } from "../../../ir/literal.ts";
import { type Lens, Shape, standardStrides } from "../../../ir/shape.ts";
import type { ScatterAttrs } from "../../../ops/index.ts";
import type { Fold } from "../../../ops/reduce/folds.ts";
import { ceilDiv, product } from "../../../util/lists.ts";
import type { Rule } from "../../lowering/lowering.ts";
import { Tensor } from "../../lowering/tensor.ts";
import type { CpuLowering } from "../lowering.ts";
import { FOLD_CODES, NUMBER_TYPES } from "./folds.ts";
import { emitGather } from "./gather.ts";
import { packed } from "./lines.ts";
import { itemsFor, partSize } from "./work.ts";

/** How indices name rows of the data, as in `Locate` in `asm/cpu/indices.ts`. */
interface Addressing {
  readonly lens: Lens;
  readonly strides: Lens;
  readonly limits: Lens;
  readonly steps: Lens;
  /** The elements of a row. */
  readonly inner: number;
}

type Scheme = (ins: Instruction) => Addressing;

const byElements: Scheme = ({ attrs, inputs: [data, indices] }) => {
  const { axis } = attrs as { axis: number };
  const strides = standardStrides(data.lens);
  const [limits, steps] = [[data.lens[axis]], [strides[axis]]];
  return { lens: indices.lens, strides: strides.with(axis, 0), limits, steps, inner: 1 };
};

const byTuples: Scheme = ({ attrs, inputs: [data, indices] }) => {
  const { batch_dims = 0 } = attrs as { batch_dims?: number };
  const end = batch_dims + indices.lens[indices.ndim - 1];
  const limits = data.lens.slice(batch_dims, end);
  return {
    lens: [indices.lens.slice(0, batch_dims), indices.lens.slice(batch_dims, -1)].map(product),
    strides: [product(limits), 0],
    limits,
    steps: standardStrides(limits),
    inner: product(data.lens.slice(end)),
  };
};

function hasKernel({ inputs }: Instruction): boolean {
  const { type } = inputs[1];
  const sized = inputs.every(({ shape }) => shape.elements > 0 && shape.elements < 2 ** 31);
  return sized && (type === "int64_type" || type === "int32_type");
}

function emitPositions(l: CpuLowering, ins: Instruction, addressing: Addressing): Tensor {
  const { lens, strides, limits, steps } = addressing;
  const { skip_out_of_bounds: skips = false } = ins.attrs as Partial<ScatterAttrs>;
  const indices = packed(l, l.tensor(ins.inputs[1]));
  const tuples = product(lens);
  const output = l.temporary(new Shape("int32_type", [tuples]));
  const tuplesPerItem = partSize(tuples, itemsFor(l.machine, 2 * indices.shape.elements));
  l.emit({
    name: "cpu::locate",
    origin: describeInstruction(ins),
    inputs: [indices],
    outputs: [output],
    kernel: {
      function: "locate",
      parameters: {
        output,
        indices,
        indexBytes: indices.shape.typeSize,
        rank: lens.length,
        lens,
        strides,
        width: limits.length,
        limits,
        steps,
        skips,
        tuples,
        tuplesPerItem,
      },
      items: ceilDiv(tuples, tuplesPerItem),
    },
  });
  return output;
}

function gatherRule(scheme: Scheme): Rule<CpuLowering> {
  return (ins, l) => {
    if (!hasKernel(ins)) return undefined;
    const addressing = scheme(ins);
    const data = packed(l, l.tensor(ins.inputs[0]));
    const { type, elements } = data.shape;
    const rows = data.view(new Shape(type, [elements / addressing.inner, addressing.inner]));
    const picked = emitGather(l, rows, emitPositions(l, ins, addressing), 0, ins, false);
    return picked.view(ins.shape.asStandard());
  };
}

export const lowerGatherElements = gatherRule(byElements);
export const lowerGatherNd = gatherRule(byTuples);

function scatterRule(scheme: Scheme, fold: Fold | undefined): Rule<CpuLowering> {
  return (ins, l) => {
    const type = fold ? NUMBER_TYPES[ins.type] : 0;
    if (type === undefined || !hasKernel(ins)) return undefined;
    const addressing = scheme(ins);
    const [data, indices, given] = l.inputsOf(ins);
    const used = scheme === byElements ? given.view(given.shape.cropped(indices.lens)) : given;
    const updates = packed(l, used);
    const positions = emitPositions(l, ins, addressing);
    const output = l.output(ins);
    l.copy(data, output);

    const [count] = positions.lens;
    const rows = ins.shape.elements / addressing.inner;
    const rowBytes = addressing.inner * ins.shape.typeSize;
    // Every item reads all the positions, so more items than threads would only add work.
    const parts = Math.min(itemsFor(l.machine, (count * rowBytes) / 8), l.machine.threads);
    const rowsPerItem = partSize(rows, parts);
    const combination = { folds: fold !== undefined, how: FOLD_CODES[fold ?? "sum"], type };
    l.emit({
      name: `cpu::${ins.name}`,
      inputs: [output, positions, updates],
      outputs: [output],
      kernel: {
        function: "scatter",
        parameters: { output, positions, updates, count, rowBytes, rowsPerItem, ...combination },
        items: ceilDiv(rows, rowsPerItem),
      },
    });
    return output;
  };
}

const SCATTER_FOLDS = { none: undefined, add: "sum", mul: "prod", min: "min", max: "max" } as const;

export const SCATTER_RULES = Object.entries(SCATTER_FOLDS).flatMap(
  ([suffix, fold]): [string, Rule<CpuLowering>][] => [
    [`scatter_${suffix}`, scatterRule(byElements, fold)],
    [`scatternd_${suffix}`, scatterRule(byTuples, fold)],
  ],
);

function countdown(length: number): Tensor {
  const shape = new Shape("int32_type", [length]);
  const values = (): Argument => Argument.generate(shape, (i) => length - 1 - i);
  return Tensor.ofLiteral(Literal.derived(shape, `countdown ${length}`, [], values));
}

export function lowerReverse(ins: Instruction, l: CpuLowering): Tensor {
  const axes = [...new Set((ins.attrs as { axes: Lens }).axes)].filter((it) => ins.lens[it] > 1);
  return axes.reduce(
    (x, axis, i) => emitGather(l, x, countdown(ins.lens[axis]), axis, ins, i === axes.length - 1),
    l.tensor(ins.inputs[0]),
  );
}
