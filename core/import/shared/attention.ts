/** Attention over [batch, heads, tokens, width], as dot, scale, mask, softmax and dot. */
import type { Instruction } from "../../ir/instruction.ts";
import type { Builder, Value } from "../../ops/builder.ts";
import * as ops from "../../ops/index.ts";
import { checkLens, checkRank } from "../../ops/nn/operands.ts";
import { fail } from "../../util/errors.ts";
import { isAtMost, isEqual } from "./compare.ts";
import { iota } from "./constants.ts";
import { scaled, transposeMatrices } from "./gemm.ts";
import { widened } from "./precision.ts";

/** [batch, tokens, heads · width] to [batch, tokens, heads, width]. */
export function unpackHeads(b: Builder, x: Instruction, heads: number): Instruction {
  checkRank("a tensor of packed heads", x, 3);
  const [batch, tokens, hidden] = x.lens;
  if (heads < 1 || hidden % heads !== 0) fail(`${hidden} does not divide into ${heads} heads`);
  return b.reshape(x, [batch, tokens, heads, hidden / heads]);
}

export function swapHeadsAndTokens(b: Builder, x: Instruction): Instruction {
  return b.transpose(x, [0, 2, 1, 3]);
}

export function splitHeads(b: Builder, x: Instruction, heads: number): Instruction {
  return swapHeadsAndTokens(b, unpackHeads(b, x, heads));
}

export function mergeHeads(b: Builder, x: Instruction): Instruction {
  const [batch, heads, tokens, width] = x.lens;
  return b.reshape(swapHeadsAndTokens(b, x), [batch, tokens, heads * width]);
}

/** Heads that share a matrix are stacked into one product, so that it is never repeated. */
export function headProduct(b: Builder, x: Instruction, shared: Instruction): Instruction {
  const [batch, heads, tokens, depth] = x.lens;
  const [, groups, , width] = shared.lens;
  if (heads % groups !== 0) fail(`${heads} query heads cannot share ${groups} key heads evenly`);
  const stacked = b.reshape(x, [batch, groups, (heads / groups) * tokens, depth]);
  return b.reshape(b.apply(ops.dot(), stacked, shared), [batch, heads, tokens, width]);
}

/** Scaled, by default by one over the root of the width, and widened. */
export function attentionScores(
  b: Builder,
  query: Instruction,
  key: Instruction,
  scale = query.lens[3] ** -0.5,
): Instruction {
  checkRank("the query", query, 4);
  checkLens("the key", key, [query.lens[0], key.lens[1], key.lens[2], query.lens[3]]);
  return scaled(b, headProduct(b, widened(b, query), transposeMatrices(b, widened(b, key))), scale);
}

export interface AttentionOptions {
  readonly scale?: number;
  /** Squashes the scores to within ± this, unless it is 0. */
  readonly softcap?: number;
  /** Each is added to the scores, and broadcasts to them. */
  readonly biases?: readonly (Instruction | undefined)[];
  /** A query whose every bias is −∞ gives zeros, and not NaN. */
  readonly guardEmptyRows?: boolean;
  /** A score for each head that takes part in the softmax, but has no value. */
  readonly sink?: Instruction;
}

/** The output has the query's type. The steps on the way to it are widened. */
export interface Attention {
  readonly output: Instruction;
  readonly scores: Instruction;
  readonly capped: Instruction;
  readonly biased: Instruction;
  readonly probabilities: Instruction;
}

function softmaxWithSink(b: Builder, scores: Instruction, sink?: Instruction): Instruction {
  const softmax = ops.softmax({ axis: 3 });
  if (!sink) return b.apply(softmax, scores);
  const perHead = b.reshape(b.convert(sink, scores.type), [sink.shape.elements, 1, 1]);
  const extended = b.concat([scores, b.broadcast(perHead, scores.lens.with(3, 1))], 3);
  return b.slice(b.apply(softmax, extended), 3, 0, scores.lens[3]);
}

export function attention(
  b: Builder,
  [query, key, value]: readonly Instruction[],
  { scale, softcap = 0, biases = [], guardEmptyRows, sink }: AttentionOptions = {},
): Attention {
  const scores = attentionScores(b, query, key, scale);
  checkLens("the value", value, key.lens.with(3, value.lens[3]));
  const capped = softcap > 0 ? b.mul(b.apply(ops.tanh(), b.div(scores, softcap)), softcap) : scores;
  const terms = biases.filter((it) => it !== undefined).map((it) => b.convert(it, scores.type));
  const bias = terms.length > 0 ? terms.reduce((total, term) => b.add(total, term)) : undefined;
  const biased = bias ? b.add(capped, b.broadcast(bias, scores.lens)) : capped;
  const probabilities = softmaxWithSink(b, biased, sink);
  const mixed = headProduct(b, probabilities, b.convert(value, scores.type));
  // The guard follows the second product, which leaves the chain whole for a target to fuse.
  const peak = guardEmptyRows && bias ? b.apply(ops.reduceMax({ axes: [-1] }), bias) : undefined;
  const guarded = (x: Instruction): Instruction =>
    peak ? b.map(ops.where(), isEqual(b, peak, -Infinity), 0, x) : x;
  const output = b.convert(guarded(mixed), query.type);
  return { output, scores, capped, biased, probabilities: guarded(probabilities) };
}

/** 0 where `allowed` is not 0, and `otherwise` elsewhere. */
export function maskBias(b: Builder, allowed: Instruction, otherwise = -Infinity): Instruction {
  const zero = b.scalar("float_type", 0);
  return b.map(ops.where(), b.convert(allowed, "bool_type"), zero, otherwise);
}

/** A number for each sequence, as int32 [batch, 1, 1, 1]. */
export function perSequence(b: Builder, x: Instruction): Instruction {
  return b.reshape(b.convert(x, "int32_type"), [x.shape.elements, 1, 1, 1]);
}

/** How far behind and ahead of itself a query sees. */
export interface Band {
  readonly behind?: number;
  readonly ahead?: number;
}

/** Hides the keys outside a band. Query i stands at key `offset` + i. */
export function bandBias(
  b: Builder,
  [queries, keys]: readonly number[],
  offset: Value,
  { behind = Infinity, ahead = Infinity }: Band,
): Instruction | undefined {
  // A decoder's one new query sees every key, and so needs no mask.
  const [lowest, highest] = typeof offset === "number" ? [offset, offset] : [-queries, keys];
  const position = b.add(iota(b, "int32_type", queries, 1), offset);
  const lead = b.sub(iota(b, "int32_type", keys), position);
  const bounds: Instruction[] = [];
  if (lowest + ahead < keys - 1) bounds.push(isAtMost(b, lead, ahead));
  if (behind < highest + queries - 1) bounds.push(isAtMost(b, b.apply(ops.neg(), lead), behind));
  if (bounds.length === 0) return undefined;
  const allowed = bounds.reduce((both, bound) => b.map(ops.logicalAnd(), both, bound));
  return maskBias(b, allowed);
}

/**
 * Turns pairs among the first elements of each head. `cos` and `sin` have an entry for each pair,
 * and broadcast over the other axes. A pair is two neighbours, or one element of each half.
 */
export function rotate(
  b: Builder,
  x: Instruction,
  [cos, sin]: readonly Instruction[],
  interleaved: boolean,
): Instruction {
  const outer = x.lens.slice(0, -1);
  const [width, pairs] = [x.lens[x.ndim - 1], cos.lens[cos.ndim - 1]];
  if (2 * pairs > width) fail(`cannot rotate ${2 * pairs} elements of a head of ${width}`);
  const axis = interleaved ? -1 : -2;
  const grouping = (members: number): number[] =>
    interleaved ? [pairs, members] : [members, pairs];
  const paired = b.reshape(widened(b, b.slice(x, -1, 0, 2 * pairs)), [...outer, ...grouping(2)]);
  const [first, second] = [0, 1].map((i) => b.slice(paired, axis, i, i + 1));
  const [c, s] = [cos, sin].map((it) => {
    const angles = b.reshape(b.convert(it, paired.type), [...it.lens.slice(0, -1), ...grouping(1)]);
    return b.broadcast(angles, first.lens);
  });
  const halves = [
    b.sub(b.mul(first, c), b.mul(second, s)),
    b.add(b.mul(second, c), b.mul(first, s)),
  ];
  const turned = b.convert(b.reshape(b.concat(halves, axis), [...outer, 2 * pairs]), x.type);
  return 2 * pairs === width ? turned : b.concat([turned, b.slice(x, -1, 2 * pairs, width)], -1);
}
