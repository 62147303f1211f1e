import { isFloat } from "../../../../ir/dtype.ts";
import type { Instruction } from "../../../../ir/instruction.ts";
import type { Builder } from "../../../../ops/builder.ts";
import * as ops from "../../../../ops/index.ts";
import { checkRank } from "../../../../ops/nn/operands.ts";
import { fail } from "../../../../util/errors.ts";
import { range } from "../../../../util/lists.ts";
import type { ModelNode, OperatorTable } from "../../../node.ts";
import { rotate, unpackHeads } from "../../../shared/attention.ts";
import { iota } from "../../../shared/constants.ts";

/** The rows of the cosine and sine tables for `positions`, which are [batch, tokens]. */
export function anglesAt(
  b: Builder,
  tables: readonly Instruction[],
  positions: Instruction,
): Instruction[] {
  return tables.map((table) => {
    checkRank("a table of angles", table, 2);
    return b.apply(ops.gather(), table, positions);
  });
}

/** The positions of tokens that follow on from each of `starts`. */
export function positionsFrom(b: Builder, starts: Instruction, tokens: number): Instruction {
  return b.add(b.reshape(starts, [starts.shape.elements, 1]), iota(b, starts.type, tokens));
}

/** Angles are [batch, tokens, pairs], and every head shares them. */
export function rotateHeads(
  b: Builder,
  x: Instruction,
  headAxis: 1 | 2,
  angles: readonly Instruction[],
  interleaved: boolean,
): Instruction {
  checkRank("the input", x, 4);
  const shared = angles.map((it) => {
    checkRank("the angles", it, 3);
    return b.reshape(it, it.lens.toSpliced(headAxis, 0, 1));
  });
  return rotate(b, x, shared, interleaved);
}

/** The input is [batch, heads, tokens, width], or [batch, tokens, heads · width]. */
function embed(node: ModelNode, b: Builder, angles: Instruction[], heads: number): Instruction {
  const x = node.input(0);
  const pairs = node.number("rotary_embedding_dim", 0) / 2;
  if (!Number.isInteger(pairs) || pairs > (angles[0].lens.at(-1) ?? 0)) {
    fail("rotary_embedding_dim must be even, and at most twice the width of the tables");
  }
  const used = pairs > 0 ? angles.map((it) => b.slice(it, -1, 0, pairs)) : angles;
  const interleaved = node.flag("interleaved");
  if (x.ndim !== 3) return rotateHeads(b, x, 1, used, interleaved);
  return b.reshape(rotateHeads(b, unpackHeads(b, x, heads), 2, used, interleaved), x.lens);
}

function standardRotary(node: ModelNode, b: Builder): Instruction {
  const tables = [node.input(1), node.input(2)];
  const positions = node.optionalInput(3);
  const angles = positions ? anglesAt(b, tables, positions) : tables;
  return embed(node, b, angles, node.number("num_heads", 0));
}

/** One position stands for the first of a run. Without `num_heads`, the tables span a whole head. */
function contribRotary(node: ModelNode, b: Builder): Instruction {
  if (node.flag("is_packed_batching")) fail("is_packed_batching is not supported");
  const [x, given, ...tables] = range(4).map((i) => node.input(i));
  const positions = given.ndim < 2 ? positionsFrom(b, given, x.lens[x.ndim - 2]) : given;
  const heads = node.number("num_heads", 0) || x.lens[2] / (2 * tables[0].lens[1]);
  return embed(node, b, anglesAt(b, tables, positions), heads);
}

export const rotaryOperators: OperatorTable = {
  // ONNX Runtime's operator, which older files have under this name, takes the positions second.
  RotaryEmbedding: (node, b) =>
    (isFloat(node.input(1).type) ? standardRotary : contribRotary)(node, b),
  "com.microsoft::RotaryEmbedding": contribRotary,
};
