/** Operators that rank, find or select elements. */
import { evaluate } from "../../../../ir/evaluate.ts";
import type { Instruction } from "../../../../ir/instruction.ts";
import { Literal } from "../../../../ir/literal.ts";
import type { Operator } from "../../../../ir/operation.ts";
import type { Builder } from "../../../../ops/builder.ts";
import { constantOf } from "../../../../ops/fold.ts";
import * as ops from "../../../../ops/index.ts";
import { listLength } from "../../../../ops/movement/define.ts";
import { product } from "../../../../util/lists.ts";
import type { OperatorImporter, OperatorTable } from "../../../node.ts";
import { isEqual } from "../../../shared/compare.ts";
import { iota } from "../../../shared/constants.ts";
import { axisOf } from "../operands.ts";
import { keepingDims } from "./reductions.ts";

function indexOfExtreme(operator: Operator<ops.ExtremeAttrs>): OperatorImporter {
  return (node, b) => {
    const axis = axisOf(node, 0);
    const op = operator({ axis, select_last_index: node.flag("select_last_index") });
    return keepingDims(node, b, b.apply(op, node.input(0)), [axis]);
  };
}

const hardmax: OperatorImporter = (node, b) => {
  const { lens, type, shape } = node.input(0);
  const axis = axisOf(node, node.opset < 13 ? 1 : -1);
  if (shape.elements === 0) return node.input(0);
  // Before opset 13, the axes from `axis` on count as one.
  const rowLens = node.opset < 13 ? [...lens.slice(0, axis), product(lens.slice(axis))] : lens;
  const best = b.apply(ops.argmax({ axis }), b.reshape(node.input(0), rowLens));
  const places = iota(b, "int64_type", rowLens[axis], rowLens.length - axis - 1);
  return b.reshape(b.convert(isEqual(b, best, places), type), lens);
};

const topK: OperatorImporter = (node, b) => {
  const k = node.has("k") ? node.number("k") : node.constantNumber(1);
  const op = ops.topk({ k, axis: axisOf(node, -1), largest: node.flag("largest", true) });
  return b.elements(b.apply(op, node.input(0)));
};

/** Exporters count by NonZero of a constant. Working that out here spares a cut in the program. */
function nonzero(b: Builder, x: Instruction): Instruction {
  const known = constantOf(x);
  if (!known) return b.apply(ops.dynamicNonzero(), x);
  return b.literal(Literal.of(evaluate(ops.dynamicNonzero(), [known.argument()])));
}

const compress: OperatorImporter = (node, b) => {
  const [input, condition] = [node.input(0), node.input(1)];
  listLength(condition.shape);
  const x = node.has("axis") ? input : b.reshape(input, [input.shape.elements]);
  const indices = node.emit("Squeeze", [nonzero(b, condition)], { axes: [0] });
  return node.emit("Gather", [x, indices], { axis: node.number("axis", 0) });
};

const unique: OperatorImporter = (node, b) => {
  const axis = node.has("axis") ? axisOf(node) : undefined;
  return b.elements(
    b.apply(ops.unique({ axis, sorted: node.flag("sorted", true) }), node.input(0)),
  );
};

export const searchOperators: OperatorTable = {
  ArgMax: indexOfExtreme(ops.argmax),
  ArgMin: indexOfExtreme(ops.argmin),
  Hardmax: hardmax,
  TopK: topK,
  NonZero: (node, b) => nonzero(b, node.input(0)),
  Compress: compress,
  Unique: unique,
};
