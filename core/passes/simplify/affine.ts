/**
 * Rules that fold what follows a dot or a convolution, a batch norm above all, into its weights and
 * one bias. They round differently, so all of them need fast math.
 */
import type { Instruction } from "../../ir/instruction.ts";
import * as ops from "../../ops/index.ts";
import * as m from "../rewrite/pattern.ts";
import { rule } from "../rewrite/rule.ts";
import { channelAxis, coreOf, scaled, weightAxis, weightsOf, withWeights } from "./weights.ts";

const kernel = m
  .oneOf([ops.dot, ops.convolution])
  .where((ins) => ins.type === "float_type" && ins.outputs.length === 1)
  .as("kernel");

const biased = m.commuted(ops.add, kernel, m.constant("bias")).once();
const affine = m.either(kernel, biased).as("y");

/**
 * Whether `factor` can go into the weights. A single number is left to the epilogue: it may depend
 * on the input's shape, and the weights would then be packed again for each.
 */
function scalesChannels(kernel: Instruction, factor: Instruction): boolean {
  if (factor.shape.scalar || !weightsOf(kernel)) return false;
  return coreOf(factor, [channelAxis(kernel)]) !== undefined;
}

/** (kernel + bias) - c => (kernel + bias) + -c */
export const subtractAsBias = rule(
  "subtract-as-bias",
  m.op(ops.sub, affine, m.constant("c")),
  ({ y, kernel, c }, b, { fastMath }) => {
    if (!fastMath || !coreOf(c, [channelAxis(kernel)])) return;
    return b.add(y, b.apply(ops.neg(), c));
  },
);

/** (kernel + bias) / c => (kernel + bias) * (1 / c) */
export const divideAsScale = rule(
  "divide-as-scale",
  m.op(ops.div, affine, m.constant("c")),
  ({ y, kernel, c }, b, { fastMath }) => {
    if (!fastMath || !scalesChannels(kernel, c)) return;
    return b.mul(y, b.apply(ops.recip(), c));
  },
);

/** (kernel + bias) + c => kernel + (bias + c) */
export const mergeBiases = rule(
  "merge-biases",
  m.commuted(ops.add, biased, m.constant("c")),
  ({ kernel, bias, c }, b, { fastMath }) => {
    // A single number may be there for its rounding, and a whole tensor would be copied.
    const perChannel = (it: Instruction): boolean =>
      !it.shape.scalar && coreOf(it, [channelAxis(kernel)]) !== undefined;
    if (!fastMath || !perChannel(bias) || !perChannel(c)) return;
    return b.add(kernel, b.add(bias, c));
  },
);

/** (kernel(x, w) + bias) * c => kernel(x, w * c) + bias * c */
export const foldScaleIntoWeights = rule(
  "fold-scale-into-weights",
  m.commuted(ops.mul, affine, m.constant("c")),
  ({ y, kernel, c }, b, { fastMath }) => {
    const [weights, factors] = [weightsOf(kernel), coreOf(c, [channelAxis(kernel)])];
    if (!fastMath || !weights || !factors || !scalesChannels(kernel, c)) return;
    const w = b.literal(scaled(weights, weightAxis(kernel), factors));
    const product = withWeights(kernel, w, b);
    if (y === kernel) return product;
    const bias = y.inputs[y.inputs[0] === kernel ? 1 : 0];
    return b.add(product, b.mul(bias, c));
  },
);

export const AFFINE_RULES = [subtractAsBias, divideAsScale, mergeBiases, foldScaleIntoWeights];
