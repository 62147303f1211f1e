import type { Instruction } from "../../../../ir/instruction.ts";
import type { Shape } from "../../../../ir/shape.ts";
import { bodyExpr } from "../../../../ops/structure/body.ts";
import { ceilDiv, clamp, product, range, roundUp } from "../../../../util/lists.ts";
import type { Tensor } from "../../../lowering/tensor.ts";
import type { CpuLowering } from "../../lowering.ts";
import type { Machine } from "../../machine.ts";
import { exponentialsTile, NORMALIZING } from "../../tiles/attention.ts";
import { conform, isContiguous } from "../layouts.ts";
import { itemsFor, loopsFields, partSize } from "../work.ts";
import { matrixOrder, readsInPlace } from "./dot.ts";
import { bindEpilogue, fitsTile } from "./epilogue.ts";
import { blockFor, describeBlock, productsPerNanosecond, tilingFields } from "./tiling.ts";

const PRODUCT = { inner: "gemm", blocked: false, planes: false } as const;

/** Enough rows to hide the fetch of keys and values that do not stay in the cache. */
const STREAMING_BAND = 48;

/** A band's scores should leave most of the cache to the keys and values. */
function bandRows(
  machine: Machine,
  heads: number,
  queries: number,
  keys: number,
  depth: number,
): number {
  const fewest = 4 * keys * depth > machine.cacheBytes ? STREAMING_BAND : 1;
  const fitting = clamp(machine.cacheBytes / 8 / (4 * keys), fewest, 96);
  const nanoseconds = (heads * (queries + 8) * keys * depth) / productsPerNanosecond(machine.isa);
  return ceilDiv(
    queries,
    Math.max(ceilDiv(queries, fitting), ceilDiv(itemsFor(machine, nanoseconds), heads)),
  );
}

function commonMultiple(a: number, b: number): number {
  return a * (range(1, b + 1).find((factor) => (a * factor) % b === 0) as number);
}

export function lowerAttention(ins: Instruction, l: CpuLowering): Tensor | undefined {
  const [givenQueries, kT, v, ...extras] = l.inputsOf(ins);
  const scaling = { expr: bodyExpr(ins.modules[0]), operands: [undefined, ...extras] };
  if (ins.type !== "float_type" || kT.shape.elements === 0 || !fitsTile(scaling)) return undefined;

  const { machine } = l;
  const { isa } = machine;
  const outer = ins.lens.slice(0, -2);
  const [heads, queries, features] = [product(outer), ...ins.lens.slice(-2)];
  const [depth, keys] = kT.lens.slice(-2);
  const unitStep = (shape: Shape): boolean => isContiguous(shape, ins.ndim - 1);
  const q = conform(l, givenQueries, range(ins.ndim), unitStep);
  const { spec, tensors } = bindEpilogue(l, scaling, range(ins.ndim));
  const output = l.output(ins, matrixOrder(ins, ins.ndim), unitStep);

  const [scoring, mixing] = [keys, features].map((columns) => blockFor(isa, columns));
  const unit = commonMultiple(scoring.rows, mixing.rows);
  const rowsPerItem = partSize(bandRows(machine, heads, queries, keys, depth + features), 1, unit);
  // The last cache line of a row holds its scale.
  const scoreStride = roundUp(4 * keys, 128) + 64;
  const scoresAt = roundUp(4 * rowsPerItem, 64);
  const keysAt = scoresAt + rowsPerItem * scoreStride;
  const valuesAt = keysAt + roundUp(4 * depth * roundUp(keys, scoring.width), 64);
  const operands = [q, kT, v, output, ...tensors].map((tensor) => {
    const [row, column] = tensor.strides.slice(-2);
    return { tensor, outer: tensor.strides.slice(0, -2), row, column };
  });
  const { zero_nan_rows } = ins.attrs as { zero_nan_rows: boolean };
  l.emit({
    name: "cpu::attention",
    details: () => ({ tile: describeBlock(isa, scoring), band: rowsPerItem }),
    modules: ins.modules,
    inputs: [q, kT, v, ...tensors],
    outputs: [output],
    kernel: {
      function: "attention",
      parameters: {
        scoring: tilingFields(isa, scoring, queries, keys, { ...PRODUCT, epilogue: spec }),
        softmax: exponentialsTile(zero_nan_rows),
        mixing: tilingFields(isa, mixing, queries, features, {
          ...PRODUCT,
          epilogue: NORMALIZING,
        }),
        loops: loopsFields(outer, operands),
        queries,
        depth,
        rowsPerItem,
        scoreStride,
        scoresAt,
        keysAt,
        valuesAt: readsInPlace(v, queries, mixing, isa.lanes) ? 0 : valuesAt,
      },
      items: heads * ceilDiv(queries, rowsPerItem),
      scratchBytes: valuesAt + 4 * keys * roundUp(features, mixing.width),
      flops: 2 * heads * queries * keys * (depth + features),
    },
  });
  return output;
}
