/** The kernel for each operator. One that has none, or whose rule declines, runs on the host. */
import type { Instruction } from "../../../ir/instruction.ts";
import type { AnyOperator } from "../../../ir/operation.ts";
import * as ops from "../../../ops/index.ts";
import { reductionOf } from "../../../ops/structure/body.ts";
import { isElementwise } from "../../lowering/epilogue.ts";
import type { ProducerRule, Rule } from "../../lowering/lowering.ts";
import type { GpuLowering } from "../lowering.ts";
import { lowerAttention } from "./attention.ts";
import { lowerConvolution } from "./convolution.ts";
import { lowerDot } from "./dot.ts";
import { lowerGather, lowerGatherElements, lowerGatherNd, lowerResample } from "./gather.ts";
import { lowerArgExtreme, lowerPrefixScan, lowerTopK } from "./lines.ts";
import { lowerPad, lowerReverse } from "./movement.ts";
import { lowerPointwise } from "./pointwise.ts";
import { lowerPooling } from "./pooling.ts";
import { lowerRecurrent } from "./recurrent.ts";
import { lowerReduce } from "./reduce.ts";
import { scatterElementsRule, scatterSlicesRule } from "./scatter.ts";

const PRODUCERS = new Map<AnyOperator, ProducerRule<GpuLowering>>([
  [ops.dot, lowerDot],
  [ops.quantDot, lowerDot],
  [ops.convolution, lowerConvolution],
  [ops.quantConvolution, lowerConvolution],
  [ops.pooling, lowerPooling],
]);

const RULES = new Map<AnyOperator, Rule<GpuLowering>>([
  [ops.fusedReduce, lowerReduce],
  [ops.attention, lowerAttention],
  [ops.recurrent, lowerRecurrent],
  [ops.pad, lowerPad],
  [ops.reverse, lowerReverse],
  [ops.resample, lowerResample],
  [ops.gather, lowerGather],
  [ops.gatherElements, lowerGatherElements],
  [ops.gathernd, lowerGatherNd],
  [ops.scatterNone, scatterElementsRule()],
  [ops.scatterAdd, scatterElementsRule("add")],
  [ops.scatterMul, scatterElementsRule("mul")],
  [ops.scatterMin, scatterElementsRule("min")],
  [ops.scatterMax, scatterElementsRule("max")],
  [ops.scatterndNone, scatterSlicesRule()],
  [ops.scatterndAdd, scatterSlicesRule("add")],
  [ops.scatterndMul, scatterSlicesRule("mul")],
  [ops.scatterndMin, scatterSlicesRule("min")],
  [ops.scatterndMax, scatterSlicesRule("max")],
  [ops.argmax, lowerArgExtreme],
  [ops.argmin, lowerArgExtreme],
  [ops.topk, lowerTopK],
  [ops.prefixScanSum, lowerPrefixScan],
  [ops.prefixScanProd, lowerPrefixScan],
]);

export function producerRuleFor(ins: Instruction): ProducerRule<GpuLowering> | undefined {
  return PRODUCERS.get(ins.op.def);
}

export function ruleFor(ins: Instruction): Rule<GpuLowering> | undefined {
  if (isElementwise(ins)) return lowerPointwise;
  return reductionOf(ins) ? lowerReduce : RULES.get(ins.op.def);
}
