import { isFloat } from "../../../../ir/dtype.ts";
import type { Instruction } from "../../../../ir/instruction.ts";
import type { Builder } from "../../../../ops/builder.ts";
import { checkSameLens } from "../../../../ops/checks.ts";
import * as ops from "../../../../ops/index.ts";
import type { ModelNode, OperatorImporter, OperatorTable } from "../../../node.ts";
import {
  geluErf,
  geluTanh,
  hardSigmoid,
  hardSwish,
  mish,
  softplus,
  softsign,
  swish,
} from "../../../shared/activations.ts";
import { checkedAxis } from "../../../shared/axes.ts";
import { isGreater, isLess } from "../../../shared/compare.ts";
import { split } from "../../../shared/layout.ts";
import { inFullPrecision } from "../../../shared/precision.ts";

type Formula = (b: Builder, x: Instruction, node: ModelNode) => Instruction;

/** A second input, where the operator has one, is a bias. */
function activation(formula: Formula): OperatorImporter {
  return (node, b) =>
    inFullPrecision(b, [node.input(0), ...node.inputs.slice(1)], (x, bias) =>
      formula(b, bias ? b.add(x, bias) : x, node),
    );
}

/** The first input's activation, times the second input. */
function gated(formula: Formula): OperatorImporter {
  return (node, b) =>
    inFullPrecision(b, [node.input(0), node.input(1)], (gate, value) => {
      checkSameLens([gate.shape, value.shape]);
      return b.mul(formula(b, gate, node), value);
    });
}

const gelu: Formula = (b, x, node) =>
  node.choice("approximate", ["none", "tanh"]) === "tanh" ? geluTanh(b, x) : geluErf(b, x);

const swishByAlpha: Formula = (b, x, node) => swish(b, x, node.number("alpha", 1));

const celu: Formula = (b, x, node) => {
  const alpha = node.number("alpha", 1);
  const below = b.mul(b.map(ops.expm1(), b.div(x, alpha)), alpha);
  return b.map(ops.where(), isLess(b, x, 0), below, x);
};

const selu: Formula = (b, x, node) => {
  const [alpha, gamma] = node.opset < 6 ? [1.6732, 1.0507] : [1.67326319217, 1.05070102215];
  const elu = b.apply(ops.elu({ alpha: node.number("alpha", alpha) }), x);
  return b.mul(elu, node.number("gamma", gamma));
};

const shrink: Formula = (b, input, node) => {
  const x = isFloat(input.type) ? input : b.convert(input, "double_type");
  const [bias, threshold] = [node.number("bias", 0), node.number("lambd", 0.5)];
  const above = b.map(ops.where(), isGreater(b, x, threshold), b.sub(x, bias), 0);
  return b.map(ops.where(), isLess(b, x, -threshold), b.add(x, bias), above);
};

const thresholdedRelu: Formula = (b, x, node) =>
  b.map(ops.where(), isGreater(b, x, node.number("alpha", 1)), x, 0);

const splitGelu: Formula = (b, x) => {
  const axis = checkedAxis(-1, x.ndim);
  const half = Math.floor(x.lens[axis] / 2);
  const [value, gate] = split(b, x, axis, [half, half]);
  return b.mul(value, geluErf(b, gate));
};

const prelu: OperatorImporter = (node, b) => {
  const [x, slope] = [node.input(0), node.input(1)];
  // Before opset 7, a list of slopes has one for each channel.
  const byChannel = node.opset < 7 && slope.ndim === 1 && slope.lens[0] === x.lens[1];
  const spread = byChannel ? b.apply(ops.broadcast({ axis: 1, out_lens: x.lens }), slope) : slope;
  return b.map(ops.prelu(), x, spread);
};

export const activationOperators: OperatorTable = {
  Elu: (node, b) => b.apply(ops.elu({ alpha: node.number("alpha", 1) }), node.input(0)),
  LeakyRelu: (node, b) =>
    b.apply(ops.leakyRelu({ alpha: node.number("alpha", 0.01) }), node.input(0)),
  PRelu: prelu,
  Celu: activation(celu),
  Selu: activation(selu),
  Gelu: activation(gelu),
  HardSigmoid: activation((b, x, node) =>
    hardSigmoid(b, x, node.number("alpha", 0.2), node.number("beta", 0.5)),
  ),
  HardSwish: activation(hardSwish),
  Mish: activation(mish),
  Shrink: activation(shrink),
  Softplus: activation(softplus),
  Softsign: activation(softsign),
  Swish: activation(swishByAlpha),
  ThresholdedRelu: activation(thresholdedRelu),
  GeGLU: gated(gelu),
  SwiGLU: gated(swishByAlpha),

  "com.microsoft::Gelu": activation(geluErf),
  "com.microsoft::BiasGelu": activation(geluErf),
  "com.microsoft::FastGelu": activation(geluTanh),
  "com.microsoft::BiasSplitGelu": activation(splitGelu),
  "com.microsoft::QuickGelu": activation((b, x, node) => swish(b, x, node.number("alpha", 1.702))),
  "com.microsoft::BiasAdd": (node, b) => b.add(b.add(node.input(0), node.input(1)), node.input(2)),
};
