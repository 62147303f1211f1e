/**
 * MIGraphX's parts of group-query attention, over [batch, heads, tokens, width]. A prompt starts at
 * position 0, and a single token follows the past length that is given for its sequence.
 */
import { Argument } from "../../ir/argument.ts";
import { forEachIndex } from "../../ir/indexing.ts";
import { defineOperator } from "../../ir/operation.ts";
import { Shape } from "../../ir/shape.ts";
import { fail } from "../../util/errors.ts";
import { braces } from "../../util/lists.ts";
import { bool, int } from "../attributes.ts";
import { checkSameType } from "../checks.ts";
import { checkedUpTo, checkLens, checkRank } from "./operands.ts";

function checkTokens(x: Shape, pastLengths: Shape, heads: number): void {
  checkRank("the input", x, 4);
  checkLens("the input", x, x.lens.with(1, heads));
  if (pastLengths.elements !== x.lens[0]) {
    fail(`${braces(pastLengths.lens)} does not hold a length for each of ${x.lens[0]} sequences`);
  }
}

function firstPositions(pastLengths: Argument, tokens: number, capacity: number): number[] {
  return Array.from(pastLengths.numbers(), (past) =>
    checkedUpTo("position", tokens === 1 ? past : 0, capacity - tokens),
  );
}

/** Rotates the queries and keys in packed QKV. Further inputs: past lengths, cosines and sines. */
export const gqaRotaryEmbedding = defineOperator("gqa_rotary_embedding", {
  attrs: { num_heads: int(1), kv_num_heads: int(1), interleaved: bool() },
  arity: 4,
  shape({ num_heads, kv_num_heads }, [qkv, pastLengths, cos, sin]) {
    checkTokens(qkv, pastLengths, num_heads + 2 * kv_num_heads);
    checkRank("the cosines", cos, 2);
    checkLens("the sines", sin, cos.lens);
    if (2 * cos.lens[1] > qkv.lens[3]) fail("the cosines span more than a head");
    return qkv.asStandard();
  },
  compute({ num_heads, kv_num_heads, interleaved }, [qkv, pastLengths, ...tables], { shape }) {
    const [batch, heads, tokens, width] = shape.lens;
    const [capacity, pairs] = tables[0].shape.lens;
    const starts = firstPositions(pastLengths, tokens, capacity);
    const [x, cos, sin] = [qkv, ...tables].map((it) => it.numbers());
    const result = Float64Array.from(x);
    forEachIndex([batch, num_heads + kv_num_heads, tokens, pairs], ([n, head, token, pair]) => {
      const first = ((n * heads + head) * tokens + token) * width + (interleaved ? 2 : 1) * pair;
      const second = first + (interleaved ? 1 : pairs);
      const angle = (starts[n] + token) * pairs + pair;
      result[first] = x[first] * cos[angle] - x[second] * sin[angle];
      result[second] = x[second] * cos[angle] + x[first] * sin[angle];
    });
    return Argument.from(shape, result);
  },
});

/** The cache, with new keys or values written in. Inputs: the new ones, past lengths, the cache. */
export const concatPastPresent = defineOperator("concat_past_present", {
  attrs: { kv_num_heads: int(0) },
  arity: 3,
  shape({ kv_num_heads }, [present, pastLengths, cache]) {
    checkSameType([present, cache]);
    checkTokens(present, pastLengths, kv_num_heads);
    checkLens("the cache", cache, present.lens.with(2, cache.lens[2]));
    return cache.asStandard();
  },
  compute(_, [present, pastLengths, cache], { shape }) {
    const [result, source] = [cache.copy(), present.contiguous()];
    const sequence = source.shape.withLens(source.shape.lens.slice(1));
    const slot = new Shape(shape.type, sequence.lens, shape.strides.slice(1));
    firstPositions(pastLengths, sequence.lens[1], shape.lens[2]).forEach((start, n) => {
      const offset = n * shape.strides[0] + start * shape.strides[2];
      result.view(slot, offset).assign(source.view(sequence, n * sequence.elements));
    });
    return result;
  },
});
