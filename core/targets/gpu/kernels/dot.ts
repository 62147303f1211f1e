import type { Instruction } from "../../../ir/instruction.ts";
import { type Lens, Shape } from "../../../ir/shape.ts";
import type { Epilogue } from "../../lowering/epilogue.ts";
import type { Tensor } from "../../lowering/tensor.ts";
import type { GpuLowering } from "../lowering.ts";
import { hasProductKernel, launchProduct } from "./product/launch.ts";
import { Result } from "./result.ts";

export function launchDot(
  lowering: GpuLowering,
  name: string,
  [a, b]: readonly Tensor[],
  result: Result,
): void {
  // Batch axes along which `b` repeats are just more rows.
  const repeats = b.shape.unbroadcast().lens.slice(0, -2);
  const batchRank = repeats.findLastIndex((len) => len > 1) + 1;
  const kept = (axes: Lens): Lens => [...axes.slice(0, batchRank), ...axes.slice(-2)];
  const matrices = b.view(new Shape(b.shape.type, kept(b.lens), kept(b.strides)));
  launchProduct(lowering, result.shown(name, [a, b]), { batchRank, a, b: matrices, result });
}

export function lowerDot(
  ins: Instruction,
  epilogue: Epilogue,
  lowering: GpuLowering,
): Tensor | undefined {
  const result = hasProductKernel(ins) ? Result.ofProducer(lowering, ins, epilogue) : undefined;
  if (result) launchDot(lowering, ins.name, lowering.inputsOf(ins), result);
  return result?.output;
}
