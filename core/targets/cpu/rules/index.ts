import type { ProducerRule, Rule } from "../../lowering/lowering.ts";
import type { CpuLowering } from "../lowering.ts";
import { lowerGather, lowerGatherElements, lowerGatherNd, lowerReverse } from "./indexed/gather.ts";
import { lowerExtreme, lowerTopk } from "./indexed/order.ts";
import { lowerResample } from "./indexed/resample.ts";
import { scanRule } from "./indexed/scan.ts";
import { SCATTER_RULES } from "./indexed/scatter.ts";
import { lowerAttention } from "./products/attention.ts";
import { lowerConvolution } from "./products/convolution.ts";
import { lowerDot } from "./products/dot.ts";
import { lowerPooling } from "./products/pooling.ts";
import { lowerRecurrent } from "./products/recurrent.ts";
import { lowerPad } from "./rows/pad.ts";
import { lowerReduce } from "./rows/reduce.ts";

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
