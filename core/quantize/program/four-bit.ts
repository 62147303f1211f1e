/** Stores a `dot`'s weights in blocks of 4-bit values, in the form that `cpu` multiplies directly. */
import { Argument } from "../../ir/argument.ts";
import type { Instruction } from "../../ir/instruction.ts";
import { Literal } from "../../ir/literal.ts";
import type { Module } from "../../ir/module.ts";
import { Shape } from "../../ir/shape.ts";
import { Builder } from "../../ops/builder.ts";
import * as ops from "../../ops/index.ts";
import { clamp, memo } from "../../util/lists.ts";
import { gridFor, hasSentinel } from "../grid.ts";
import { floatConstantOf, withoutBatch } from "./products.ts";

/** A block runs along the depth. The first of these that divides it is taken. */
const BLOCK_SIZES = [32, 16, 8];

const HIGHEST_STEP = 15;

/** Each is [columns, blocks, ...]: a scale, a zero point, or the block's steps, two to a byte. */
interface Blocks {
  readonly steps: Literal;
  readonly scales: Literal;
  readonly zeroPoints: Literal;
}

export class BlockPacker {
  /** By the float matrix's key. Null for one that must stay float. */
  private readonly packed = new Map<string, Blocks | null>();

  /** Leaves alone all but a `dot` whose second operand is one constant matrix. */
  narrow(module: Module, ins: Instruction): void {
    const constant = ins.is(ops.dot) && !ins.shape.dynamic && floatConstantOf(ins.inputs[1]);
    if (!constant) return;
    const matrix = withoutBatch(constant, 2);
    const blocks = memo(this.packed, matrix.key, () => toBlocks(matrix));
    if (!blocks) return;

    const b = new Builder(module, ins);
    const steps = b.apply(ops.unpackInt4(), b.literal(blocks.steps));
    const grid = [blocks.scales, blocks.zeroPoints].map((it) =>
      b.broadcast(b.literal(it), steps.lens),
    );
    const values = b.apply(ops.dequantizeLinear(), steps, ...grid);
    const weights = b.transpose(b.reshape(values, matrix.shape.lens.toReversed()), [1, 0]);
    const product = b.matmul(b.convert(ins.inputs[0], "float_type"), weights);
    module.replaceUses(ins, b.convert(product, ins.type));
  }
}

function toBlocks(matrix: Literal): Blocks | null {
  const [depth, columns] = matrix.shape.lens;
  const size = BLOCK_SIZES.find((it) => depth % it === 0);
  if (matrix.shape.ndim !== 2 || !size) return null;
  const byColumn = matrix.view(matrix.shape.transpose([1, 0]));
  const weights = byColumn.argument().contiguous();
  if (hasSentinel(weights)) return null;

  const perBlock = new Shape("uint8_type", [columns, depth / size, 1]);
  const grids = gridsOf(weights.numbers(), size);
  const shape = perBlock.withLens(perBlock.lens.with(-1, size / 2));
  const pack = ([it]: Argument[]): Argument => new Argument(shape, packSteps(it.numbers(), grids));
  return {
    steps: Literal.derived(shape, "4-bit steps", [byColumn], pack),
    scales: Literal.of(new Argument(perBlock.withType("float_type"), grids.scales)),
    zeroPoints: Literal.of(new Argument(perBlock, grids.zeroPoints)),
  };
}

interface Grids {
  readonly scales: Float32Array;
  readonly zeroPoints: Uint8Array;
}

function gridsOf(values: ArrayLike<number>, size: number): Grids {
  const count = values.length / size;
  const [scales, zeroPoints] = [new Float32Array(count), new Uint8Array(count)];
  for (let block = 0; block < count; block++) {
    let [low, high] = [0, 0];
    for (let i = block * size; i < (block + 1) * size; i++) {
      low = Math.min(low, values[i]);
      high = Math.max(high, values[i]);
    }
    const { scale, zeroPoint } = gridFor([low, high], "uint4_type");
    [scales[block], zeroPoints[block]] = [scale, zeroPoint];
  }
  return { scales, zeroPoints };
}

/** The first of two neighbours takes a byte's low half. */
function packSteps(values: ArrayLike<number>, { scales, zeroPoints }: Grids): Uint8Array {
  const size = values.length / scales.length;
  const bytes = new Uint8Array(values.length / 2);
  for (let i = 0; i < values.length; i++) {
    const block = Math.floor(i / size);
    const step = clamp(Math.round(values[i] / scales[block]) + zeroPoints[block], 0, HIGHEST_STEP);
    bytes[i >> 1] |= step << (4 * (i & 1));
  }
  return bytes;
}
