/** What ONNX Runtime's optimiser fuses. Each is taken apart again, for our own passes to fuse. */
import type { Instruction } from "../../../../ir/instruction.ts";
import type { Builder } from "../../../../ops/builder.ts";
import * as ops from "../../../../ops/index.ts";
import { checkRank } from "../../../../ops/nn/operands.ts";
import { range } from "../../../../util/lists.ts";
import type { ModelNode, OperatorImporter, OperatorTable } from "../../../node.ts";
import { swish } from "../../../shared/activations.ts";
import { toChannelsFirst, toChannelsLast } from "../../../shared/channels.ts";
import { iota } from "../../../shared/constants.ts";
import { gemm } from "../../../shared/gemm.ts";
import { moveAxis } from "../../../shared/layout.ts";
import {
  groupNorm,
  rmsNormalize,
  scaleAndShift,
  standardize,
} from "../../../shared/normalization.ts";
import { widened } from "../../../shared/precision.ts";
import { convolution } from "./convolution.ts";
import { generalProduct } from "./linear.ts";
import { epsilonOf, stashed } from "./normalization.ts";

/** The last opset in which every activation, Clip included, has its parameters as attributes. */
const ACTIVATION_OPSET = 10;
const LAYER_EPSILON = 1e-12;

function activated(
  node: ModelNode,
  x: Instruction,
  parameters: Record<string, number>,
): Instruction {
  const name = node.string("activation", "");
  return name ? node.emit(name, [x], parameters, ACTIVATION_OPSET) : x;
}

function fusedConvolution(node: ModelNode, b: Builder): Instruction {
  const y = convolution(node, b, node.input(0), node.input(1));
  const residual = node.optionalInput(3);
  const names = node.string("activation", "") === "Clip" ? ["min", "max"] : ["alpha", "beta"];
  const parameters = node.numbers("activation_params", []).map((value, i) => [names[i], value]);
  return activated(node, residual ? b.add(y, residual) : y, Object.fromEntries(parameters));
}

function fusedGemm(node: ModelNode, b: Builder): Instruction {
  const given = ["alpha", "beta", "gamma"].filter((name) => node.has(`activation_${name}`));
  const parameters = given.map((name) => [name, node.number(`activation_${name}`)]);
  return activated(node, generalProduct(node, b), Object.fromEntries(parameters));
}

function fusedMatMul(node: ModelNode, b: Builder): Instruction {
  // With transBatch, an operand's rows come ahead of its batch axes.
  const [left, right] = ["A", "B"].map((name, i) => {
    const x = node.input(i);
    return node.flag(`transBatch${name}`) ? moveAxis(b, x, 0, x.ndim - 2) : x;
  });
  return gemm(b, left, right, undefined, {
    alpha: node.number("alpha", 1),
    transposeLeft: node.flag("transA") && left.ndim > 1,
    transposeRight: node.flag("transB") && right.ndim > 1,
  });
}

function sumOf(b: Builder, terms: readonly (Instruction | undefined)[]): Instruction {
  const given = terms.filter((term) => term !== undefined).map((term) => widened(b, term));
  return given.reduce((total, term) => b.add(total, term));
}

/** The simplified form has no mean and no shift, so its bias comes an input earlier. */
function skipNormalization(simplified: boolean): OperatorImporter {
  return (node, b) => {
    const x = node.input(0);
    const total = sumOf(b, [x, node.input(1), node.optionalInput(simplified ? 3 : 4)]);
    const normalize = simplified ? rmsNormalize : standardize;
    const norm = normalize(b, total, [x.ndim - 1], epsilonOf(node, LAYER_EPSILON));
    const shift = simplified ? undefined : node.optionalInput(3);
    return [
      b.convert(scaleAndShift(b, norm.result, node.input(2), shift), x.type),
      stashed(node, b, norm.mean ?? b.scalar(total.type, 0, norm.inverseDeviation.lens)),
      stashed(node, b, norm.inverseDeviation),
      b.convert(total, x.type),
    ];
  };
}

/** `decode` gives the floats for values, or rows of them, that come from the input at `index`. */
export function embedLayerNormalization(
  node: ModelNode,
  b: Builder,
  positionIds: Instruction | undefined,
  decode: (values: Instruction, index: number) => Instruction = (values) => values,
): Instruction[] {
  const ids = node.input(0);
  checkRank("input_ids", ids, 2);
  const [batch, tokens] = ids.lens;
  const [segmentIds, mask] = [1, 7].map((i) => node.optionalInput(i));
  const lookUp = (table: number, rows: Instruction): Instruction =>
    decode(b.apply(ops.gather(), node.input(table), rows), table);
  const words = lookUp(2, ids);
  const positions = lookUp(3, positionIds ?? iota(b, ids.type, tokens));
  const total = sumOf(b, [words, positions, segmentIds && lookUp(4, segmentIds)]);
  const { result } = standardize(b, total, [2], epsilonOf(node, LAYER_EPSILON));
  const [scale, shift] = [5, 6].map((i) => decode(node.input(i), i));
  const counts = mask && b.reshape(b.apply(ops.reduceSum({ axes: [1] }), mask), [batch]);
  return [
    b.convert(scaleAndShift(b, result, scale, shift), words.type),
    counts ?? b.scalar("int32_type", 0, [batch]),
    b.convert(total, words.type),
  ];
}

function groupNormalization(node: ModelNode, b: Builder): Instruction {
  const [given, scale, bias] = range(3).map((i) => node.input(i));
  const channelsLast = node.flag("channels_last", true);
  const x = widened(b, channelsLast ? toChannelsFirst(b, given) : given);
  const normal = groupNorm(b, x, node.number("groups"), { scale, bias }, epsilonOf(node));
  const y = b.convert(node.flag("activation") ? swish(b, normal) : normal, given.type);
  return channelsLast ? toChannelsLast(b, y) : y;
}

export const contribFusedOperators: OperatorTable = {
  "com.microsoft::EmbedLayerNormalization": (node, b) =>
    embedLayerNormalization(node, b, node.optionalInput(8)),
  "com.microsoft::FusedConv": fusedConvolution,
  "com.microsoft::FusedGemm": fusedGemm,
  "com.microsoft::FusedMatMul": fusedMatMul,
  "com.microsoft::GroupNorm": groupNormalization,
  "com.microsoft::NhwcConv"(node, b) {
    const [x, w] = [0, 1].map((i) => toChannelsFirst(b, node.input(i)));
    return toChannelsLast(b, convolution(node, b, x, w));
  },
  "com.microsoft::SkipLayerNormalization": skipNormalization(false),
  "com.microsoft::SkipSimplifiedLayerNormalization": skipNormalization(true),
};
