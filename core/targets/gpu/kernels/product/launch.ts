/** Chooses a product's tiling, and the form of its weights. */
import type { DType } from "../../../../ir/dtype.ts";
import type { Instruction } from "../../../../ir/instruction.ts";
import { product as multiply } from "../../../../util/lists.ts";
import type { Profile } from "../../device/device.ts";
import type { GpuLowering, Launch } from "../../lowering.ts";
import { isComputable } from "../../wgsl/registers.ts";
import { merged } from "../operands.ts";
import { type Product, type ProductSizes, sizesOf } from "./product.ts";
import { blocked, splitDepth, tiled } from "./tilings.ts";
import { packBytes, packHalves, packRows } from "./weights.ts";

const TILINGS = {
  blocked_1x16: blocked(1, 16),
  blocked_4x4: blocked(4, 4),
  blocked_4x8: blocked(4, 8),
  blocked_8x8: blocked(8, 8),
  split_16x16: splitDepth(16, 16),
  split_64x4: splitDepth(64, 4),
  tiled_32x32: tiled(32, 32, 4),
  tiled_64x64: tiled(64, 64, 4),
  tiled_128x64: tiled(128, 64, 8),
};

type TilingName = keyof typeof TILINGS;

/** Enough workgroups to keep a large GPU busy. */
const MANY_GROUPS = 128;

function usualTiling(profile: Profile, { batch, rows, columns, depth }: ProductSizes): TilingName {
  if (profile.software) {
    if (rows < 3) return "blocked_1x16";
    return rows > 4 && columns > 4 ? "blocked_8x8" : "blocked_4x4";
  }
  if (rows <= 4 && depth >= 64) return columns >= 2048 ? "split_16x16" : "split_64x4";
  if (depth < 16 || rows < 16 || columns < 16) return "blocked_4x4";
  const large = multiply([...batch, rows, columns]) >= MANY_GROUPS * 64 * 64 && columns >= 64;
  return large ? "tiled_64x64" : "tiled_32x32";
}

/** Sums are f32 or i32. Operands with scales of their own are left to the host. */
export function hasProductKernel(ins: Instruction): boolean {
  const summable = ins.type === "float_type" || ins.type === "int32_type";
  return summable && ins.inputs.length === 2 && ins.inputs.every(({ type }) => isComputable(type));
}

function isByte(type: DType): type is "int8_type" | "uint8_type" {
  return type === "int8_type" || type === "uint8_type";
}

function withPackedWeights(lowering: GpuLowering, product: Product): Product {
  const { a, b } = product;
  const { type } = b.shape;
  const inFours = lowering.profile.packedDot && b.literal && sizesOf(product).depth % 4 === 0;
  if (inFours && isByte(a.shape.type) && isByte(type)) {
    return { ...product, b: packBytes(b), packed: type };
  }
  const halves = packHalves(b);
  return halves
    ? { ...product, b: halves, halves: true }
    : { ...product, b: packRows(lowering, b) };
}

function withMergedRows(product: Product): Product {
  const { a, result, batchRank, window } = product;
  if (window) return product;
  const [rows, ...tensors] = merged([a, ...result.tensors], batchRank, a.shape.ndim - 1);
  return { ...product, a: rows, result: result.withTensors(tensors) };
}

/** `shown` is how the launch prints: its tensors are those of the instruction, not their views. */
export function launchProduct(lowering: GpuLowering, shown: Launch, given: Product): void {
  const product = withPackedWeights(lowering, withMergedRows(given));
  const sizes = sizesOf(product);
  const { batch, rows, columns, depth, taps } = sizesOf(given);
  const extents = [multiply(batch), rows, columns, taps, depth];
  const problem = `product_${given.a.shape.type}_${extents.join("x")}`;
  const names = Object.keys(TILINGS) as TilingName[];
  const tile = lowering.variant(problem, usualTiling(lowering.profile, sizes), names);
  const inputs = shown.inputs.with(1, product.b);
  const launch = { ...shown, inputs, details: { ...shown.details, tile, problem } };
  lowering.launch({ ...launch, flops: 2 * multiply(extents) }, (shader) => {
    TILINGS[tile](shader, product);
  });
}
