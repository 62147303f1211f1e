import type { DType } from "../../../../ir/dtype.ts";
import type { Instruction } from "../../../../ir/instruction.ts";
import type { Lens } from "../../../../ir/shape.ts";
import type { Builder } from "../../../../ops/builder.ts";
import { constantOf } from "../../../../ops/fold.ts";
import * as ops from "../../../../ops/index.ts";
import { checkedLens } from "../../../../ops/movement/define.ts";
import { fail } from "../../../../util/errors.ts";
import { braces } from "../../../../util/lists.ts";
import type { ModelNode, OperatorImporter, OperatorTable } from "../../../node.ts";
import { isGreater, isLess } from "../../../shared/compare.ts";
import { widened } from "../../../shared/precision.ts";
import { normal, uniform } from "../../../shared/random.ts";
import { maxOver } from "../../../shared/reduce.ts";
import { scalarInput, typeAttribute } from "../operands.ts";

type Distribution = (node: ModelNode, b: Builder, type: DType, lens: Lens) => Instruction;

function seedOf(node: ModelNode): number | undefined {
  return node.has("seed") ? node.number("seed") : undefined;
}

const uniformBetween: Distribution = (node, b, type, lens) => {
  const [low, high] = [node.number("low", 0), node.number("high", 1)];
  return b.add(b.mul(uniform(b, type, lens, seedOf(node)), high - low), low);
};

const normalAround: Distribution = (node, b, type, lens) => {
  const spread = b.mul(normal(b, type, lens, seedOf(node)), node.number("scale", 1));
  return b.add(spread, node.number("mean", 0));
};

/** In the shape of the input, if the operator has one. */
function sample(distribution: Distribution): OperatorImporter {
  return (node, b) => {
    const like = node.optionalInput(0);
    const type = typeAttribute(node, "dtype", like?.type ?? "float_type");
    const lens = like?.lens ?? checkedLens(node.numbers("shape"));
    const working = type === "double_type" ? type : "float_type";
    return b.convert(distribution(node, b, working, lens), type);
  };
}

const bernoulli: OperatorImporter = (node, b) => {
  const chance = widened(b, node.input(0));
  const hit = isLess(b, uniform(b, chance.type, chance.lens, seedOf(node)), chance);
  return b.convert(hit, typeAttribute(node, "dtype", node.input(0).type));
};

const multinomial: OperatorImporter = (node, b) => {
  const logits = widened(b, node.input(0));
  if (logits.ndim !== 2) fail(`needs a matrix, but got ${braces(logits.lens)}`);
  const weights = b.map(ops.exp(), b.sub(logits, maxOver(b, logits, [1])));
  const lens = checkedLens([logits.lens[0], node.number("sample_size", 1)]);
  return b.apply(
    ops.multinomial({ dtype: typeAttribute(node, "dtype", "int32_type") }),
    b.apply(ops.prefixScanSum({ axis: 1 }), weights),
    uniform(b, logits.type, lens, seedOf(node)),
  );
};

const dropout: OperatorImporter = (node, b) => {
  const x = node.input(0);
  const training = scalarInput(node, b, 2);
  if (!training || constantOf(training)?.uniformValue() === 0) {
    return [x, b.scalar(node.opset < 10 ? x.type : "bool_type", 1, x.lens)];
  }
  const wide = widened(b, x);
  const given = b.convert(scalarInput(node, b, 1) ?? b.scalar(wide.type, 0.5), wide.type);
  const ratio = b.map(ops.where(), training, given, 0);
  const kept = isGreater(b, uniform(b, wide.type, x.lens, seedOf(node)), ratio);
  return [b.convert(b.map(ops.where(), kept, b.div(wide, b.sub(1, ratio)), 0), x.type), kept];
};

export const randomOperators: OperatorTable = {
  RandomUniform: sample(uniformBetween),
  RandomUniformLike: sample(uniformBetween),
  RandomNormal: sample(normalAround),
  RandomNormalLike: sample(normalAround),
  Bernoulli: bernoulli,
  Multinomial: multinomial,
  Dropout: dropout,
};
