/** ONNX's own attention operators. */
import { isFloat } from "../../../../ir/dtype.ts";
import type { Instruction } from "../../../../ir/instruction.ts";
import type { Builder } from "../../../../ops/builder.ts";
import * as ops from "../../../../ops/index.ts";
import { checkRank } from "../../../../ops/nn/operands.ts";
import { arithmeticType } from "../../../../ops/pointwise/define.ts";
import { fail } from "../../../../util/errors.ts";
import { range, repeat } from "../../../../util/lists.ts";
import type { ModelNode, OperatorTable } from "../../../node.ts";
import {
  attention,
  attentionScores,
  bandBias,
  headProduct,
  maskBias,
  mergeHeads,
  perSequence,
  splitHeads,
  unpackHeads,
} from "../../../shared/attention.ts";
import { isLess } from "../../../shared/compare.ts";
import { iota } from "../../../shared/constants.ts";
import { scaled } from "../../../shared/gemm.ts";
import { pad } from "../../../shared/pad.ts";
import { widened } from "../../../shared/precision.ts";
import { elementTypeOf } from "../../types.ts";
import { packedAttention, withPast } from "./contrib-attention.ts";

function explicitScale(node: ModelNode): number | undefined {
  return node.has("scale") ? node.number("scale") : undefined;
}

/** From opset 24, a mask that is too short hides the keys beyond it. Before that it broadcasts. */
function maskAsBias(node: ModelNode, b: Builder, mask: Instruction, keys: number): Instruction {
  const given = isFloat(mask.type) ? mask : maskBias(b, mask);
  if (mask.ndim === 0) return b.broadcast(given, [keys]);
  if (node.opset < 24 && mask.lens.at(-1) === 1) return given;
  const missing = Math.max(keys - mask.lens[mask.ndim - 1], 0);
  const pads = repeat(0, 2 * mask.ndim).with(-1, missing);
  return pad(b, given, pads, "constant", b.scalar(given.type, -Infinity));
}

function windowSide(node: ModelNode, name: string): number {
  const size = node.number(name, -1);
  if (size < -1) fail(`${name} must be -1 or more, but is ${size}`);
  return size < 0 ? Infinity : size;
}

function scaledDotProduct(node: ModelNode, b: Builder): Instruction[] {
  const packed = node.input(0).ndim === 3;
  const [query, newKey, newValue] = ["q_num_heads", "kv_num_heads", "kv_num_heads"].map(
    (name, i) => (packed ? splitHeads(b, node.input(i), node.number(name)) : node.input(i)),
  );
  checkRank("Q", query, 4);
  checkRank("K", newKey, 4);
  const [mask, pastKey, pastValue, validKeys] = range(3, 7).map((i) => node.optionalInput(i));
  if (validKeys && pastKey) fail("nonpad_kv_seqlen cannot be combined with past_key");
  const [key, value] = [withPast(b, pastKey, newKey), withPast(b, pastValue, newValue)];
  const [queries, keys] = [query.lens[2], key.lens[2]];

  const valid = validKeys && perSequence(b, validKeys);
  const offset = valid ? b.sub(valid, queries) : keys - newKey.lens[2];
  const behind = windowSide(node, "left_window_size");
  const ahead = Math.min(
    windowSide(node, "right_window_size"),
    node.flag("is_causal") ? 0 : Infinity,
  );
  const { output, scores, capped, biased, probabilities } = attention(b, [query, key, value], {
    scale: explicitScale(node),
    softcap: node.number("softcap", 0),
    biases: [
      mask && maskAsBias(node, b, mask, keys),
      bandBias(b, [queries, keys], offset, { behind, ahead }),
      valid && maskBias(b, isLess(b, iota(b, "int32_type", keys), valid)),
    ],
    guardEmptyRows: Boolean(mask || valid) || behind < Infinity,
  });
  const mode = node.number("qk_matmul_output_mode", 0);
  const shown = [scores, capped, biased, probabilities][mode] ?? fail(`no output mode is ${mode}`);
  return [packed ? mergeHeads(b, output) : output, key, value, b.convert(shown, query.type)];
}

/** Attention in which subgraphs rewrite the scores and the probabilities. */
function flexAttention(node: ModelNode, b: Builder): Instruction {
  const [query, key, value] = range(3).map((i) => node.input(i));
  const type = node.has("softmax_precision")
    ? elementTypeOf(node.number("softmax_precision"))
    : arithmeticType(query.type);
  const modified = (name: string, x: Instruction): Instruction =>
    node.has(name) ? node.expansion.inline(node.graph(name), [x, ...node.capturedInputs])[0] : x;
  const scores = b.convert(attentionScores(b, query, key, explicitScale(node)), type);
  const probabilities = b.apply(ops.softmax({ axis: 3 }), modified("score_mod", scores));
  const weights = modified("prob_mod", probabilities);
  if (weights.shape.dynamic) fail("the shapes in score_mod and prob_mod must not depend on data");
  return b.convert(headProduct(b, weights, b.convert(value, type)), value.type);
}

function linearAttention(node: ModelNode, b: Builder): Instruction[] {
  const rule = node.choice("update_rule", ["gated_delta", "linear", "gated", "delta"]);
  const [queryHeads, keyHeads] = [node.number("q_num_heads"), node.number("kv_num_heads")];
  const heads = node.number("v_num_heads", 0) || keyHeads;
  if (queryHeads % keyHeads !== 0 || heads % keyHeads !== 0) {
    fail(`q_num_heads and v_num_heads must be multiples of kv_num_heads, which is ${keyHeads}`);
  }
  const unpacked = (index: number, count: number): Instruction =>
    unpackHeads(b, widened(b, node.input(index)), count);
  const [query, key, value] = [unpacked(0, queryHeads), unpacked(1, keyHeads), unpacked(2, heads)];
  const [[batch, tokens, , k], v, { type }] = [query.lens, value.lens[3], query];
  /** Repeats each key head for the value heads that share it. */
  const perValueHead = (x: Instruction, rest: readonly number[]): Instruction => {
    const single = b.reshape(x, [batch, tokens, keyHeads, 1, ...rest]);
    const copies = b.broadcast(single, single.lens.with(3, heads / keyHeads));
    return b.reshape(copies, [batch, tokens, heads, ...rest]);
  };
  const [gated, delta] = [rule.startsWith("gated"), rule.endsWith("delta")];
  const one = b.scalar(type, 1);
  const past = node.optionalInput(3);
  const [output, ...states] = b.elements(
    b.apply(
      ops.linearAttention({ delta, history: node.wantsOutput(2) }),
      perValueHead(query, [queryHeads / keyHeads, k]),
      perValueHead(key, [k]),
      value,
      b.broadcast(gated ? b.apply(ops.exp(), unpacked(4, heads)) : one, [batch, tokens, heads, k]),
      b.broadcast(delta ? b.convert(node.input(5), type) : one, [batch, tokens, heads]),
      past ? b.convert(past, type) : b.scalar(type, 0, [batch, heads, k, v]),
    ),
  );
  const merged = b.reshape(output, [batch, tokens, heads * (queryHeads / keyHeads) * v]);
  return [
    b.convert(scaled(b, merged, node.number("scale", 0) || k ** -0.5), node.input(0).type),
    ...states.map((state) => b.convert(state, (past ?? node.input(0)).type)),
  ];
}

export const attentionOperators: OperatorTable = {
  // Files from before opset 23 have ONNX Runtime's operator under this name.
  Attention: (node, b) => (node.has("num_heads") ? packedAttention : scaledDotProduct)(node, b),
  LinearAttention: linearAttention,
  "ai.onnx.preview::FlexAttention": flexAttention,
};
