/** The whole layers that ONNX Runtime's dynamic quantizer leaves in a model. */
import type { Instruction } from "../../../../ir/instruction.ts";
import type { Builder } from "../../../../ops/builder.ts";
import { checkRank } from "../../../../ops/nn/operands.ts";
import { range } from "../../../../util/lists.ts";
import type { ModelNode, OperatorImporter, OperatorTable } from "../../../node.ts";
import { transposeMatrices } from "../../../shared/gemm.ts";
import { selfAttention } from "../nn/contrib-attention.ts";
import { embedLayerNormalization } from "../nn/contrib-fused.ts";
import { recurrentLayer } from "../nn/recurrent.ts";
import { integerMatmul, operandAt, rescaled } from "./integer.ts";
import { dynamicQuantize } from "./linear.ts";
import { dequantize } from "./scaling.ts";

const attention: OperatorImporter = (node, b) => {
  const product = integerMatmul(b, operandAt(node, 0, 6), operandAt(node, 1, 7));
  const projected = rescaled(b, product, [node.input(3), node.input(4)], node.input(2));
  return selfAttention(node, b, projected, node.optionalInput(8), { mask: node.optionalInput(5) });
};

/** Inputs 2 to 6 are quantized. Their scales start at input 8, and their zero points at 13. */
const embedding: OperatorImporter = (node, b) =>
  embedLayerNormalization(node, b, undefined, (values, index) =>
    dequantize(b, values, { scale: node.input(index + 6), zeroPoint: node.input(index + 11) }),
  );

/** They are stored as [directions, depth, gates], with a scale for each direction or each gate. */
function lstmWeights(node: ModelNode, b: Builder, index: number, scaleIndex: number): Instruction {
  const stored = node.input(index);
  checkRank("the weights", stored, 3);
  const [scale, zeroPoint] = [node.input(scaleIndex), node.input(scaleIndex + 1)].map((it) =>
    b.reshape(it, [it.lens[0] ?? 1, 1, it.lens[1] ?? 1]),
  );
  return transposeMatrices(b, dequantize(b, stored, { scale, zeroPoint }));
}

/** ONNX Runtime also rounds the hidden state to 8 bits at each step. Here it stays a float. */
const lstm: OperatorImporter = (node, b) => {
  const [quantized, scale, zeroPoint] = dynamicQuantize(b, node.input(0));
  return recurrentLayer(node, b, "lstm", [
    dequantize(b, quantized, { scale, zeroPoint }),
    lstmWeights(node, b, 1, 8),
    lstmWeights(node, b, 2, 10),
    ...range(3, 8).map((i) => node.optionalInput(i)),
  ]);
};

export const layerOperators: OperatorTable = {
  "com.microsoft::DynamicQuantizeLSTM": lstm,
  "com.microsoft::QAttention": attention,
  "com.microsoft::QEmbedLayerNormalization": embedding,
};
