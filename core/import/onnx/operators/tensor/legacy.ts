/** Experimental operators that ONNX has dropped, and that old exports still hold. */
import * as ops from "../../../../ops/index.ts";
import { checkedLens } from "../../../../ops/movement/define.ts";
import { fail } from "../../../../util/errors.ts";
import type { OperatorImporter, OperatorTable } from "../../../node.ts";
import { reducer } from "../../../shared/reduce.ts";
import { typeAttribute } from "../operands.ts";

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

export const legacyOperators: OperatorTable = {
  ATen: aten,
  ConstantFill: constantFill,
  ImageScaler: imageScaler,
};
