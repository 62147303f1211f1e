/** ONNX Runtime's attention operators. */
import type { Instruction } from "../../../../ir/instruction.ts";
import type { Builder } from "../../../../ops/builder.ts";
import * as ops from "../../../../ops/index.ts";
import { checkLens, checkRank } from "../../../../ops/nn/operands.ts";
import { fail } from "../../../../util/errors.ts";
import { braces, range, repeat } from "../../../../util/lists.ts";
import type { ModelNode, OperatorTable } from "../../../node.ts";
import {
  type Attention,
  attention,
  bandBias,
  maskBias,
  mergeHeads,
  perSequence,
  splitHeads,
  swapHeadsAndTokens,
} from "../../../shared/attention.ts";
import { isAtMost, isLess } from "../../../shared/compare.ts";
import { iota } from "../../../shared/constants.ts";
import { gemm } from "../../../shared/gemm.ts";
import { split, stack } from "../../../shared/layout.ts";
import { padTo } from "../../../shared/pad.ts";
import { anglesAt, positionsFrom, rotateHeads } from "./rotary.ts";

type Outputs = (Instruction | undefined)[];

export function withPast(b: Builder, past: Instruction | undefined, x: Instruction): Instruction {
  return past ? b.concat([past, x], 2) : x;
}

function refuseFlags(node: ModelNode, ...names: string[]): void {
  for (const name of names) if (node.flag(name)) fail(`${name} is not supported`);
}

/** The parts of `x` along one axis, without that axis. */
function unstack(b: Builder, x: Instruction, axis: number, count: number): Instruction[] {
  const parts = split(b, x, axis, repeat(1, count));
  return parts.map((part) => b.reshape(part, x.lens.toSpliced(axis, 1)));
}

/** A mask holds each sequence's end, its end and its start, or a flag for each key. */
function allowedKeys(b: Builder, mask: Instruction, batch: number, keys: number): Instruction {
  if (mask.ndim === 2) return b.reshape(mask, [mask.lens[0], 1, 1, mask.lens[1]]);
  if (mask.ndim === 3) return b.reshape(mask, mask.lens.toSpliced(1, 0, 1));
  if (mask.ndim !== 1 || ![batch, 2 * batch].includes(mask.lens[0])) {
    fail(`a mask of ${braces(mask.lens)} is not supported`);
  }
  const key = iota(b, "int32_type", keys);
  const beforeEnd = isLess(b, key, perSequence(b, b.slice(mask, 0, 0, batch)));
  if (mask.lens[0] === batch) return beforeEnd;
  const fromStart = isAtMost(b, perSequence(b, b.slice(mask, 0, batch, 2 * batch)), key);
  return b.map(ops.logicalAnd(), beforeEnd, fromStart);
}

interface Masks {
  /** Says which keys may be seen. */
  readonly mask?: Instruction;
  /** Is added to the scores. */
  readonly bias?: Instruction;
}

function maskedAttention(
  node: ModelNode,
  b: Builder,
  heads: readonly Instruction[],
  pastLength: number,
  { mask, bias }: Masks,
): Attention {
  const [[batch, , queries], keys] = [heads[0].lens, heads[1].lens[2]];
  const hidden = node.number("mask_filter_value", -10000);
  // ONNX Runtime lets a lone query see every key, wherever the keys come from.
  const causal = node.flag("unidirectional") && queries > 1;
  return attention(b, heads, {
    scale: node.number("scale", 0) || undefined,
    biases: [
      mask && maskBias(b, allowedKeys(b, mask, batch, keys), hidden),
      causal ? bandBias(b, [queries, keys], pastLength, { ahead: 0 }) : undefined,
      bias,
    ],
  });
}

/** `projected` joins the query, key and value. The past and the present stack keys and values. */
export function selfAttention(
  node: ModelNode,
  b: Builder,
  projected: Instruction,
  past: Instruction | undefined,
  masks: Masks,
): Outputs {
  refuseFlags(node, "do_rotary", "past_present_share_buffer");
  checkRank("the input", projected, 3);
  const sizes = node.numbers("qkv_hidden_sizes", repeat(Math.floor(projected.lens[2] / 3), 3));
  if (sizes.length !== 3) fail("qkv_hidden_sizes needs 3 values");
  const heads = node.number("num_heads");
  const [query, ...fresh] = split(b, projected, 2, sizes).map((it) => splitHeads(b, it, heads));
  const pasts = past ? unstack(b, past, 0, 2) : [];
  const cache = fresh.map((it, i) => withPast(b, pasts[i], it));
  const { output } = maskedAttention(node, b, [query, ...cache], past?.lens[3] ?? 0, masks);
  return [mergeHeads(b, output), node.wantsOutput(1) ? stack(b, cache, 0) : undefined];
}

/** Self-attention, with its projections. */
export function packedAttention(node: ModelNode, b: Builder): Outputs {
  const [x, weights] = [node.input(0), node.input(1)];
  checkRank("the weights", weights, 2);
  const [mask, past, bias] = range(3, 6).map((i) => node.optionalInput(i));
  return selfAttention(node, b, gemm(b, x, weights, node.optionalInput(2)), past, { mask, bias });
}

/** The query, key and value as [batch, heads, tokens, width], from any of their layouts. */
function multiHeadOperands(node: ModelNode, b: Builder): Instruction[] {
  const heads = node.number("num_heads");
  const given = range(3).flatMap((i) => {
    const x = node.optionalInput(i);
    if (!x) return [];
    if (x.ndim === 5) return unstack(b, x, 3, 3 - i).map((it) => swapHeadsAndTokens(b, it));
    return x.ndim === 4 ? x : splitHeads(b, x, heads);
  });
  if (given.length !== 3) fail("needs a query, a key and a value, apart or packed");
  const bias = node.optionalInput(3);
  if (!bias) return given;
  const sizes = given.map((it) => heads * it.lens[3]);
  const biases = split(b, bias, 0, sizes);
  // Keys and values that come already split are a cache, which has its bias in it.
  return given.map((x, i) =>
    node.optionalInput(i)?.ndim === 4 ? x : b.add(x, b.reshape(biases[i], [heads, 1, x.lens[3]])),
  );
}

function multiHeadAttention(node: ModelNode, b: Builder): Outputs {
  if (node.optionalInput(8) || node.optionalInput(9)) {
    fail("past_sequence_length and cache_indirection are not supported");
  }
  const [query, ...fresh] = multiHeadOperands(node, b);
  const cache = fresh.map((it, i) => withPast(b, node.optionalInput(6 + i), it));
  const pastLength = cache[0].lens[2] - fresh[0].lens[2];
  const masks = { mask: node.optionalInput(4), bias: node.optionalInput(5) };
  const result = maskedAttention(node, b, [query, ...cache], pastLength, masks);
  return [mergeHeads(b, result.output), ...cache, b.convert(result.biased, query.type)];
}

function groupedOperands(node: ModelNode, b: Builder): Instruction[] {
  const counts = ["num_heads", "kv_num_heads", "kv_num_heads"].map((name) => node.number(name));
  const packed = node.optionalInput(1)?.ndim !== 3;
  if (!packed) return counts.map((heads, i) => splitHeads(b, node.input(i), heads));
  return split(b, splitHeads(b, node.input(0), counts[0] + 2 * counts[1]), 1, counts);
}

/** Each sequence of the batch has its own length, within a cache that may have room to spare. */
function groupQueryAttention(node: ModelNode, b: Builder): Outputs {
  refuseFlags(node, "sliding_window_cache", "kv_cache_bit_width");
  if (node.operands.slice(12).some(Boolean)) fail("inputs past head_sink are not supported");
  let [query, key, value] = groupedOperands(node, b);
  const [batch, , tokens] = query.lens;
  const [total] = node.constant(6).numbers();
  if (!(total >= tokens)) fail(`total_sequence_length ${total} is less than ${tokens} new tokens`);
  const lastKeys = b.reshape(b.convert(node.input(5), "int64_type"), [batch]);
  // A first prompt may be padded at its end, so its length says nothing about its start.
  const starts =
    total === tokens ? b.scalar("int64_type", 0, [batch]) : b.sub(lastKeys, tokens - 1);
  if (node.flag("do_rotary")) {
    const positions = node.optionalInput(9) ?? positionsFrom(b, starts, tokens);
    const angles = anglesAt(b, [node.input(7), node.input(8)], positions);
    const interleaved = node.flag("rotary_interleaved");
    [query, key] = [query, key].map((it) => rotateHeads(b, it, 1, angles, interleaved));
  }
  const cache = [key, value].map((fresh, i) => {
    const past = node.optionalInput(3 + i) ?? b.tensor(fresh.type, [], fresh.lens.with(2, 0));
    checkLens("the past", past, fresh.lens.with(2, past.lens[2]));
    const room = padTo(b, past, 2, Math.max(past.lens[2], total));
    return node.emit("TensorScatter", [room, fresh, starts], {}, 24);
  });

  const window = node.number("local_window_size", -1);
  const band = {
    ahead: node.flag("causal", true) ? 0 : Infinity,
    behind: window > 0 ? window - 1 : Infinity,
  };
  const smooth = node.number("smooth_softmax", 0) === 1 ? b.scalar(query.type, 0) : undefined;
  const extra = node.optionalInput(10);
  const { output } = attention(b, [query, ...cache.map((it) => b.slice(it, 2, 0, total))], {
    scale: node.number("scale", 0) || undefined,
    softcap: node.number("softcap", 0),
    biases: [
      bandBias(b, [tokens, total], perSequence(b, starts), band),
      maskBias(b, isAtMost(b, iota(b, "int32_type", total), perSequence(b, lastKeys))),
      extra && b.slice(extra, 3, 0, total),
    ],
    guardEmptyRows: window > 0,
    sink: node.optionalInput(11) ?? smooth,
  });
  return [mergeHeads(b, output), ...cache];
}

export const contribAttentionOperators: OperatorTable = {
  "com.microsoft::Attention": packedAttention,
  "com.microsoft::GroupQueryAttention": groupQueryAttention,
  "com.microsoft::MultiHeadAttention": multiHeadAttention,
};
