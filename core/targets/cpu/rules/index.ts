import type { ProducerRule, Rule } from "../../lowering/lowering.ts";
import type { CpuLowering } from "../lowering.ts";
import { lowerAttention } from "./attention.ts";
import { lowerConvolution } from "./convolution.ts";
import { lowerDot } from "./dot.ts";
import { lowerGather } from "./gather.ts";
import { lowerPad } from "./pad.ts";
import { lowerPooling } from "./pooling.ts";
import { lowerReduce } from "./reduce.ts";

/** By operator name, those whose kernels take an epilogue. */
export const PRODUCER_RULES = new Map<string, ProducerRule<CpuLowering>>([
  ["dot", lowerDot],
  ["quant_dot", lowerDot],
  ["block_dot", lowerDot],
  ["convolution", lowerConvolution],
  ["quant_convolution", lowerConvolution],
  ["pooling", lowerPooling],
]);

export const RULES = new Map<string, Rule<CpuLowering>>([
  ["attention", lowerAttention],
  ["fused_reduce", lowerReduce],
  ["gather", lowerGather],
  ["pad", lowerPad],
]);
