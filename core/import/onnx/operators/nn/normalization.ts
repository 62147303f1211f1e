import type { Instruction } from "../../../../ir/instruction.ts";
import type { Builder } from "../../../../ops/builder.ts";
import * as ops from "../../../../ops/index.ts";
import { range } from "../../../../util/lists.ts";
import type { ModelNode, OperatorTable } from "../../../node.ts";
import { checkedAxis } from "../../../shared/axes.ts";
import { spatialAxes } from "../../../shared/channels.ts";
import {
  batchNorm,
  groupNorm,
  lpNorm,
  moments,
  rmsNormalize,
  scaleAndShift,
  standardize,
} from "../../../shared/normalization.ts";

const BFLOAT16_CODE = 16;

export function epsilonOf(node: ModelNode, fallback = 1e-5): number {
  return node.number("epsilon", Math.fround(fallback));
}

function trailingAxes(node: ModelNode): number[] {
  const { ndim } = node.input(0);
  return range(checkedAxis(node.number("axis", -1), ndim), ndim);
}

/** A statistic, in the type that the node stashes them in. */
export function stashed(node: ModelNode, b: Builder, value?: Instruction): Instruction | undefined {
  const type = node.number("stash_type", 1) === BFLOAT16_CODE ? "bf16_type" : "float_type";
  return value && b.convert(value, type);
}

function batchNormalization(node: ModelNode, b: Builder): Instruction[] {
  const [x, scale, bias, mean, variance] = range(5).map((i) => node.input(i));
  const epsilon = epsilonOf(node);
  // Before opset 14, asking for the running statistics is what selects training.
  const training = node.opset >= 14 ? node.flag("training_mode") : node.wantsOutput(1);
  if (!training) return [batchNorm(b, x, { scale, bias, mean, variance }, epsilon)];

  const batch = moments(b, x, node.flag("spatial", true) ? [0, ...spatialAxes(x)] : [0]);
  const current = {
    mean: b.reshape(batch.mean, mean.lens),
    variance: b.reshape(batch.variance, variance.lens),
  };
  const momentum = node.number("momentum", 0.9);
  const running = (old: Instruction, now: Instruction): Instruction => {
    const kept = b.mul(b.convert(old, now.type), momentum);
    return b.convert(b.add(kept, b.mul(now, 1 - momentum)), old.type);
  };
  return [
    batchNorm(b, x, { scale, bias, ...current }, epsilon),
    running(mean, current.mean),
    running(variance, current.variance),
    b.convert(current.mean, x.type),
    b.convert(current.variance, x.type),
  ];
}

function groupNormalization(node: ModelNode, b: Builder): Instruction {
  const x = node.input(0);
  const groups = node.number("num_groups");
  // Opset 18 has a scale and a bias for each group, and not for each channel.
  const [scale, bias] = [node.input(1), node.input(2)].map((it) => {
    const channels = x.lens[1];
    if (it.shape.elements !== groups || channels % groups !== 0) return it;
    const repeated = b.broadcast(b.reshape(it, [groups, 1]), [groups, channels / groups]);
    return b.reshape(repeated, [channels]);
  });
  return groupNorm(b, x, groups, { scale, bias }, epsilonOf(node));
}

function rmsNormalization(node: ModelNode, b: Builder): (Instruction | undefined)[] {
  const [x, scale] = [node.input(0), node.input(1)];
  const { result, inverseDeviation } = rmsNormalize(b, x, trailingAxes(node), epsilonOf(node));
  const y = b.convert(scaleAndShift(b, result, scale), scale.type);
  return [y, stashed(node, b, inverseDeviation)];
}

export const normalizationOperators: OperatorTable = {
  BatchNormalization: batchNormalization,
  GroupNormalization: groupNormalization,
  RMSNormalization: rmsNormalization,

  InstanceNormalization(node, b) {
    const [x, scale, bias] = range(3).map((i) => node.input(i));
    return groupNorm(b, x, x.lens[1], { scale, bias }, epsilonOf(node));
  },

  LayerNormalization(node, b) {
    const x = node.input(0);
    const axes = trailingAxes(node);
    const { result, mean, inverseDeviation } = standardize(b, x, axes, epsilonOf(node));
    const y = scaleAndShift(b, result, node.input(1), node.optionalInput(2));
    return [b.convert(y, x.type), stashed(node, b, mean), stashed(node, b, inverseDeviation)];
  },

  LpNormalization(node, b) {
    const x = node.input(0);
    const norm = lpNorm(b, x, [node.number("axis", -1)], node.number("p", 2));
    // A row of zeros stays zeros.
    const divisor = b.map(ops.where(), b.map(ops.equal(), norm, 0), 1, norm);
    return b.convert(b.div(b.convert(x, norm.type), divisor), x.type);
  },

  LRN(node, b) {
    const op = ops.lrn({
      alpha: node.number("alpha", 0.0001),
      beta: node.number("beta", 0.75),
      bias: node.number("bias", 1),
      size: node.number("size"),
    });
    return b.apply(op, node.input(0));
  },

  MeanVarianceNormalization(node, b) {
    const x = node.input(0);
    // ONNX Runtime's experimental form, before opset 9, has these two flags in place of `axes`.
    const channels = node.flag("across_channels") ? [1] : [];
    const { centered, variance } = moments(b, x, node.numbers("axes", [0, ...channels, 2, 3]));
    if (!node.flag("normalize_variance", true)) return b.convert(centered, x.type);
    const deviation = b.add(b.apply(ops.sqrt(), variance), epsilonOf(node, 1e-9));
    return b.convert(b.div(centered, deviation), x.type);
  },
};
