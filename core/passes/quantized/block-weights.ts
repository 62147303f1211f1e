/** Keeps 4-bit weights from being folded into floats, for a target that has `block_dot`. */
import { Argument } from "../../ir/argument.ts";
import { bytesOf } from "../../ir/dtype.ts";
import type { Instruction } from "../../ir/instruction.ts";
import { Literal } from "../../ir/literal.ts";
import { Shape } from "../../ir/shape.ts";
import { constantOf } from "../../ops/fold.ts";
import * as ops from "../../ops/index.ts";
import { sameList } from "../../util/lists.ts";
import * as m from "../rewrite/pattern.ts";
import { rule, rulePass } from "../rewrite/rule.ts";
import { holds } from "../simplify/converts.ts";
import { beneathViews, isReshape, sameWalk } from "../values.ts";
import { layoutAfter, mayStayWide } from "./operands.ts";

/** The bytes whose nibbles are, in order, the elements of `values`. */
function packedSource(values: Instruction): Literal | undefined {
  const widens = values.is(ops.convert) && holds(values.type, "uint4_type");
  let source = widens ? values.inputs[0] : values;
  while (isReshape(source)) [source] = source.inputs;
  const unpack = source.as(ops.unpackInt4);
  const pairsNeighbours = unpack?.attrs.axis === source.ndim - 1 && source.type === "uint8_type";
  return pairsNeighbours ? constantOf(source.inputs[0]) : undefined;
}

/** Whether the views make [columns, depth] in row-major order into a batch of [depth, columns]. */
function transposesOnly(
  base: Instruction,
  views: readonly Instruction[],
  right: Instruction,
): boolean {
  const seen = layoutAfter(views, base.shape);
  const [depth, columns] = right.lens.slice(-2);
  const wanted = new Shape(right.type, [depth, columns], [1, depth]).broadcastTo(right.lens);
  return !!seen && base.shape.elements === depth * columns && sameWalk(seen, wanted);
}

function interleave(shape: Shape, blockSize: number, [packed, ...scaling]: Argument[]): Argument {
  const words = Argument.zeros(shape);
  const [floats, bytes] = [new Float32Array(words.data.buffer), bytesOf(words.data)];
  const [scales, zeroPoints] = scaling.map((it) => it.numbers());
  const [source, size] = [bytesOf(packed.contiguous().data), blockSize / 2];
  for (let block = 0, at = 0; block < scales.length; block++, at += ops.wordsPerBlock(blockSize)) {
    floats[at] = scales[block];
    floats[at + 1] = zeroPoints?.[block] ?? 0;
    for (let i = 0; i < size; i++) bytes[4 * (at + 2) + i] = source[block * size + i];
  }
  return words;
}

/** dot(x, transpose(dequantize(unpack_int4(w)))) => block_dot(x, w) */
export const keepBlocks = rule(
  "keep-blocks",
  m.op(ops.dot, m.any("x"), m.any("right")).as("dot"),
  ({ x, right, dot }, b, { fastMath }) => {
    const { base, views } = beneathViews(right);
    if (!base.is(ops.dequantizeLinear) || !mayStayWide(dot.type, fastMath)) return;
    if (right.shape.elements === 0 || !transposesOnly(base, views, right)) return;
    const [depth, columns] = right.lens.slice(-2);
    const block_size = base.lens[base.ndim - 1];
    if (depth % block_size !== 0 || block_size % ops.NIBBLES_PER_WORD !== 0) return;
    const packed = packedSource(base.inputs[0]);
    const scaling = base.inputs.slice(1).map(constantOf);
    const isPerBlock = (it?: Literal): it is Literal =>
      !!it && sameList(it.shape.lens, base.lens) && it.shape.strides.at(-1) === 0;
    if (!packed || !scaling.every(isPerBlock)) return;

    const wordsPerColumn = (depth / block_size) * ops.wordsPerBlock(block_size);
    const shape = new Shape("int32_type", [columns, wordsPerColumn]);
    const perBlock = scaling.map((it) => it.view(it.shape.cropped(base.lens.with(-1, 1))));
    const words = Literal.derived(shape, `blocks ${block_size}`, [packed, ...perBlock], (args) =>
      interleave(shape, block_size, args),
    );
    const floats = b.convert(x, "float_type");
    return b.convert(b.apply(ops.blockDot({ block_size }), floats, b.literal(words)), dot.type);
  },
);

export const keepBlockWeights = rulePass("keep_block_weights", [keepBlocks], (module) =>
  module.mayHold(ops.unpackInt4),
);
