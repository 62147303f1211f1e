import { Argument } from "../../ir/argument.ts";
import type { NumberArray } from "../../ir/dtype.ts";
import { forEachIndex } from "../../ir/indexing.ts";
import { defineOperator } from "../../ir/operation.ts";
import { Shape } from "../../ir/shape.ts";
import { bool } from "../attributes.ts";
import { checkSameType } from "../checks.ts";
import { runLoop } from "../reference/loops.ts";
import { checkLens, checkRank } from "./operands.ts";

function rowOf(values: NumberArray, row: number, width: number): NumberArray {
  return values.subarray(row * width, (row + 1) * width);
}

/**
 * Attention with a matrix S for each head in place of a cache. At each token:
 *
 *     S = decay · S;  S += rate · key ⊗ (value − key × S, if `delta`);  output = query × S
 *
 * Inputs: query [batch, tokens, heads, queries of a head, k]; key and decay [batch, tokens, heads, k];
 * value [batch, tokens, heads, v]; rate [batch, tokens, heads]; S [batch, heads, k, v].
 * Results: the outputs, the last S, and with `history` S after each token.
 */
export const linearAttention = defineOperator("linear_attention", {
  attrs: { delta: bool(), history: bool() },
  arity: 6,
  shape({ history }, inputs) {
    const [query, key, value, decay, rate, state] = inputs;
    checkSameType(inputs);
    checkRank("query", query, 5);
    const [batch, tokens, heads, , k] = query.lens;
    const v = value.lens[3];
    checkLens("key", key, [batch, tokens, heads, k]);
    checkLens("value", value, [batch, tokens, heads, v]);
    checkLens("decay", decay, key.lens);
    checkLens("rate", rate, [batch, tokens, heads]);
    checkLens("the state", state, [batch, heads, k, v]);
    const all = [query.lens.with(4, v), state.lens, [batch, tokens, heads, k, v]];
    return Shape.tuple(all.slice(0, history ? 3 : 2).map((lens) => query.withLens(lens)));
  },
  compute({ delta, history }, args, { shape }) {
    const [batch, tokens, heads, queries, k] = args[0].shape.lens;
    const v = args[2].shape.lens[3];
    const [query, key, value, decay, rate, initial] = args.map((arg) => arg.numbers());
    const shapes = shape.subShapes ?? [];
    const results = shapes.map((it) => new Float64Array(it.elements));
    const [output, states, snapshots] = results;
    states.set(initial);
    forEachIndex([batch, tokens, heads], ([n, , head], step) => {
      const state = rowOf(states, n * heads + head, k * v);
      const read = (rows: NumberArray, count: number): Float64Array =>
        runLoop("dot", count * v, [rows, state], [1, count, k, v]);
      for (let i = 0; i < k * v; i++) state[i] *= decay[step * k + Math.floor(i / v)];
      const recalled = delta ? read(rowOf(key, step, k), 1) : new Float64Array(v);
      const update = recalled.map((known, i) => rate[step] * (value[step * v + i] - known));
      for (let i = 0; i < k * v; i++) state[i] += key[step * k + Math.floor(i / v)] * update[i % v];
      output.set(read(rowOf(query, step, queries * k), queries), step * queries * v);
      if (history) snapshots.set(state, step * k * v);
    });
    return Argument.tuple(results.map((values, i) => Argument.from(shapes[i], values)));
  },
});
