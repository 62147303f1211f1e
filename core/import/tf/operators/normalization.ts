import type { Instruction } from "../../../ir/instruction.ts";
import type { Builder } from "../../../ops/builder.ts";
import { checkMinRank } from "../../../ops/checks.ts";
import * as ops from "../../../ops/index.ts";
import { fail } from "../../../util/errors.ts";
import type { ModelNode, OperatorImporter, OperatorTable } from "../../node.ts";
import { spatialAxes } from "../../shared/channels.ts";
import { batchNorm, moments } from "../../shared/normalization.ts";
import { channelsFirst, hasChannelsLast, onImage } from "./layout.ts";

interface Statistics {
  readonly mean: Instruction;
  readonly variance: Instruction;
  /** The mean and the variance as the node's own outputs give them. */
  readonly reported: readonly Instruction[];
}

/** Training mode survives in frozen graphs, as Keras's way to write a layer norm. */
function batchStatistics(node: ModelNode, b: Builder): Statistics {
  const x = hasChannelsLast(node) ? channelsFirst(b, node.input(0)) : node.input(0);
  const measured = moments(b, x, [0, ...spatialAxes(x)]);
  const [mean, variance] = [measured.mean, measured.variance].map((it) =>
    b.reshape(it, [x.lens[1]]),
  );
  const count = x.shape.elements / x.lens[1];
  const share = node.number("exponential_avg_factor", 1);
  const reported = [mean, b.mul(variance, count / Math.max(count - 1, 1))].map((it, i) =>
    share === 1 ? it : b.add(b.mul(it, share), b.mul(node.input(3 + i), 1 - share)),
  );
  return { mean, variance, reported };
}

const fusedBatchNorm: OperatorImporter = (node, b) => {
  const [x, scale, bias] = [node.input(0), node.input(1), node.input(2)];
  checkMinRank(x.shape, 4);
  const stored = [node.input(3), node.input(4)];
  const { mean, variance, reported } = node.flag("is_training", true)
    ? batchStatistics(node, b)
    : { mean: stored[0], variance: stored[1], reported: stored };
  const y = onImage(node, b, x, x.ndim, (image) =>
    batchNorm(b, image, { scale, bias, mean, variance }, node.number("epsilon", 1e-4)),
  );
  return [y, ...reported];
};

const globalBatchNorm: OperatorImporter = (node, b) => {
  const [mean, variance, bias, gamma] = [1, 2, 3, 4].map((i) => node.input(i));
  const scale = node.flag("scale_after_normalization")
    ? gamma
    : b.scalar(gamma.type, 1, gamma.lens);
  return onImage(node, b, node.input(0), 4, (x) =>
    batchNorm(b, x, { scale, bias, mean, variance }, node.number("variance_epsilon")),
  );
};

/** TensorFlow's alpha scales a sum, and ours a mean. */
const localResponse: OperatorImporter = (node, b) => {
  const channels = node.input(0).lens.at(-1) ?? 0;
  const size = 2 * Math.min(node.number("depth_radius", 5), channels) + 1;
  if (size < 1) fail("depth_radius must not be negative");
  const op = ops.lrn({
    alpha: node.number("alpha", 1) * size,
    beta: node.number("beta", 0.5),
    bias: node.number("bias", 1),
    size,
  });
  return onImage(node, b, node.input(0), 4, (x) => b.apply(op, x));
};

export const normalizationOperators: OperatorTable = {
  BatchNormWithGlobalNormalization: globalBatchNorm,
  FusedBatchNorm: fusedBatchNorm,
  FusedBatchNormV2: fusedBatchNorm,
  FusedBatchNormV3: fusedBatchNorm,
  LRN: localResponse,
};
