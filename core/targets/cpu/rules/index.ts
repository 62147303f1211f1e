import type { ProducerRule, Rule } from "../../lowering/lowering.ts";
import type { CpuLowering } from "../lowering.ts";
import { lowerAttention } from "./attention.ts";
import { lowerConvolution } from "./convolution.ts";
import { lowerDot } from "./dot.ts";
import { lowerGather } from "./gather.ts";
import { lowerGatherElements, lowerGatherNd, lowerReverse, SCATTER_RULES } from "./indexed.ts";
import { lowerExtreme, lowerTopk } from "./order.ts";
import { lowerPad } from "./pad.ts";
import { lowerPooling } from "./pooling.ts";
import { lowerRecurrent } from "./recurrent.ts";
import { lowerReduce } from "./reduce.ts";
import { lowerResample } from "./resample.ts";
import { scanRule } from "./scan.ts";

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
  ["argmax", lowerExtreme],
  ["argmin", lowerExtreme],
  ["attention", lowerAttention],
  ["fused_reduce", lowerReduce],
  ["gather", lowerGather],
  ["gather_elements", lowerGatherElements],
  ["gathernd", lowerGatherNd],
  ["pad", lowerPad],
  ["prefix_scan_prod", scanRule("prod")],
  ["prefix_scan_sum", scanRule("sum")],
  ["recurrent", lowerRecurrent],
  ["resample", lowerResample],
  ["reverse", lowerReverse],
  ["topk", lowerTopk],
  ...SCATTER_RULES,
]);
