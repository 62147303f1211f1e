import type { Instruction } from "../../../../ir/instruction.ts";
import type { Builder } from "../../../../ops/builder.ts";
import { checkMinRank } from "../../../../ops/checks.ts";
import * as ops from "../../../../ops/index.ts";
import { checkLens } from "../../../../ops/nn/operands.ts";
import type { ModelNode, OperatorTable } from "../../../node.ts";
import { isEqual } from "../../../shared/compare.ts";
import { widened } from "../../../shared/precision.ts";

function likelihoodLoss(node: ModelNode, b: Builder, logProbabilities: Instruction): Instruction {
  const { type, lens } = logProbabilities;
  checkMinRank(logProbabilities.shape, 2);
  const labels = node.input(1);
  checkLens("the labels", labels, lens.toSpliced(1, 1));
  const ignored = node.has("ignore_index") && isEqual(b, labels, node.number("ignore_index"));
  const unlessIgnored = (x: Instruction): Instruction =>
    ignored ? b.map(ops.where(), ignored, 0, x) : x;

  const classes = unlessIgnored(labels);
  const indices = b.reshape(classes, lens.with(1, 1));
  const picked = node.emit("GatherElements", [logProbabilities, indices], { axis: 1 }, 13);
  const classWeights = node.optionalInput(2);
  const weights = classWeights
    ? b.apply(ops.gather(), b.convert(classWeights, type), classes)
    : b.scalar(type, 1, labels.lens);
  const losses = unlessIgnored(b.mul(b.apply(ops.neg(), b.reshape(picked, labels.lens)), weights));

  const total = (x: Instruction): Instruction =>
    b.reshape(b.apply(ops.reduceSum({ axes: [0] }), b.reshape(x, [x.shape.elements])), []);
  const reduction = node.choice("reduction", ["mean", "sum", "none"]);
  if (reduction === "none") return losses;
  return reduction === "sum" ? total(losses) : b.div(total(losses), total(unlessIgnored(weights)));
}

export const lossOperators: OperatorTable = {
  NegativeLogLikelihoodLoss(node, b) {
    const x = node.input(0);
    return b.convert(likelihoodLoss(node, b, widened(b, x)), x.type);
  },

  SoftmaxCrossEntropyLoss(node, b) {
    const x = node.input(0);
    const logProbabilities = b.apply(ops.logsoftmax({ axis: 1 }), widened(b, x));
    const results = [likelihoodLoss(node, b, logProbabilities), logProbabilities];
    return results.map((it) => b.convert(it, x.type));
  },
};
