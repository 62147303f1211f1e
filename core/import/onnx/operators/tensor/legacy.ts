/** Experimental operators that ONNX has dropped, and that old exports still hold. */
import type { Instruction } from "../../../../ir/instruction.ts";
import type { Builder } from "../../../../ops/builder.ts";
import * as ops from "../../../../ops/index.ts";
import { checkedLens } from "../../../../ops/movement/define.ts";
import { checkRank } from "../../../../ops/nn/operands.ts";
import { fail } from "../../../../util/errors.ts";
import { braces } from "../../../../util/lists.ts";
import type { OperatorImporter, OperatorTable } from "../../../node.ts";
import { softplus } from "../../../shared/activations.ts";
import { reducer } from "../../../shared/reduce.ts";
import { sizedList, typeAttribute } from "../operands.ts";

/** By the attribute `mode`. */
const BAG_REDUCTIONS = [ops.reduceSum, ops.reduceMean, ops.reduceMax];

const aten: OperatorImporter = (node, b) => {
  node.choice("operator", ["embedding_bag"]);
  const [table, indices, offsets] = [node.input(0), node.input(1), node.input(2)];
  if (offsets.shape.elements !== 1 || indices.ndim !== 1 || node.inputs.length > 3) {
    fail("embedding_bag supports one bag, with no weights");
  }
  const reduction = BAG_REDUCTIONS[node.number("mode", 0)] ?? fail("mode must be 0, 1 or 2");
  return reducer(reduction)(b, b.apply(ops.gather(), table, indices), [0]);
};

const constantFill: OperatorImporter = (node, b) => {
  const given = node.flag("input_as_shape")
    ? node.constantList(0)
    : (node.optionalInput(0)?.lens ?? node.numbers("shape"));
  const lens = checkedLens([...given, ...node.numbers("extra_shape", [])]);
  return b.scalar(typeAttribute(node, "dtype", "float_type"), node.number("value", 0), lens);
};

const imageScaler: OperatorImporter = (node, b) => {
  const x = node.input(0);
  const scaled = b.mul(x, node.number("scale", 1));
  if (!node.has("bias")) return scaled;
  const bias = b.tensor(x.type, node.numbers("bias"));
  return b.add(scaled, b.apply(ops.broadcast({ axis: 1, out_lens: x.lens }), bias));
};

/** `border` is left, top, right and bottom. `scale`, a height and a width, overrides the last two. */
const crop: OperatorImporter = (node, b) => {
  const x = node.input(0);
  checkRank("the input", x, 4);
  const [left, top, right, bottom] = sizedList(node, "border", 4);
  const [rows, columns] = x.lens.slice(2);
  const [height, width] = node.has("scale")
    ? sizedList(node, "scale", 2)
    : [rows - top - bottom, columns - left - right];
  if (Math.min(left, top, height, width) < 0 || top + height > rows || left + width > columns) {
    fail(`the crop does not fit an input of ${braces(x.lens)}`);
  }
  return b.slice(b.slice(x, 2, top, top + height), 3, left, left + width);
};

/** alpha · f(beta · x) */
function stretched(activation: (b: Builder, x: Instruction) => Instruction): OperatorImporter {
  return (node, b) =>
    b.mul(activation(b, b.mul(node.input(0), node.number("beta"))), node.number("alpha"));
}

export const legacyOperators: OperatorTable = {
  Affine: (node, b) => b.add(b.mul(node.input(0), node.number("alpha", 1)), node.number("beta", 0)),
  ATen: aten,
  ConstantFill: constantFill,
  Crop: crop,
  ImageScaler: imageScaler,
  ParametricSoftplus: stretched(softplus),
  Scale: (node, b) => b.mul(node.input(0), node.number("scale", 1)),
  ScaledTanh: stretched((b, x) => b.apply(ops.tanh(), x)),
};
