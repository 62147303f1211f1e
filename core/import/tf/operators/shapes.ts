/** Operators that read shapes, make tensors from them, or change them. */

import type { Instruction } from "../../../ir/instruction.ts";
import { broadcastLens } from "../../../ir/shape.ts";
import type { Builder } from "../../../ops/builder.ts";
import { checkedLens, reshaped } from "../../../ops/movement/define.ts";
import { fail } from "../../../util/errors.ts";
import { braces, product } from "../../../util/lists.ts";
import type { ModelNode, OperatorImporter, OperatorTable } from "../../node.ts";
import { checkedAxes, checkedAxis } from "../../shared/axes.ts";
import { tile } from "../../shared/layout.ts";
import { normal, uniform } from "../../shared/random.ts";
import { rangeOf } from "../../shared/reader/operators.ts";
import { typeAttribute } from "../types.ts";
import { reshapeKeepingView } from "./layout.ts";
import { axisInput, lensInput, listInput } from "./operands.ts";

function shapeOf(node: ModelNode, b: Builder, x: Instruction): Instruction {
  return b.tensor(typeAttribute(node, "out_type", "int32_type"), x.lens);
}

/** Unlike in ONNX, a length of 0 is just that. */
const reshape: OperatorImporter = (node, b) => {
  const x = node.input(0);
  const dims = listInput(node, 1);
  // For an empty tensor, TensorFlow works out the open length from the axes that are not empty.
  const counted = (lens: readonly number[]): number =>
    product(lens.filter((len) => len > 0 || (len === 0 && !dims.includes(0))));
  const open = dims.indexOf(-1);
  const lens = open < 0 ? dims : dims.with(open, Math.floor(counted(x.lens) / counted(dims)));
  return b.reshape(x, reshaped(x.shape, checkedLens(lens)).lens);
};

const squeeze: OperatorImporter = (node, b) => {
  const x = node.input(0);
  const named = node.numbers("squeeze_dims", []).map((axis) => checkedAxis(axis, x.ndim));
  if (named.some((axis) => x.lens[axis] !== 1)) {
    fail(`cannot squeeze axes ${braces(named)} of ${braces(x.lens)}`);
  }
  const lens = x.lens.filter((len, axis) => (named.length > 0 ? !named.includes(axis) : len !== 1));
  return reshapeKeepingView(b, x, lens);
};

const expandDims: OperatorImporter = (node, b) => {
  const x = node.input(0);
  return reshapeKeepingView(b, x, x.lens.toSpliced(axisInput(node, 1, x.ndim + 1), 0, 1));
};

/** The values are not TensorFlow's, even with a seed. */
function random(distribution: typeof uniform): OperatorImporter {
  return (node, b) => {
    const [first, second] = [node.number("seed", 0), node.number("seed2", 0)];
    const seed = first === 0 && second === 0 ? undefined : first + second * Math.SQRT2;
    return distribution(b, typeAttribute(node, "dtype"), lensInput(node, 0), seed);
  };
}

export const shapeOperators: OperatorTable = {
  Rank: (node, b) => b.scalar("int32_type", node.input(0).ndim),
  Shape: (node, b) => shapeOf(node, b, node.input(0)),
  ShapeN: (node, b) => node.inputs.map((x) => shapeOf(node, b, x)),
  Size: (node, b) =>
    b.scalar(typeAttribute(node, "out_type", "int32_type"), node.input(0).shape.elements),

  Fill: (node, b) => b.broadcast(b.reshape(node.input(1), []), lensInput(node, 0)),
  OnesLike: (node, b) => b.scalar(node.input(0).type, 1, node.input(0).lens),
  RandomStandardNormal: random(normal),
  RandomUniform: random(uniform),
  Range: rangeOf,
  ZerosLike: (node, b) => b.scalar(node.input(0).type, 0, node.input(0).lens),

  BroadcastArgs: (node, b) =>
    b.tensor(node.input(0).type, broadcastLens(lensInput(node, 0), lensInput(node, 1))),
  BroadcastTo: (node, b) => b.broadcast(node.input(0), lensInput(node, 1)),
  ExpandDims: expandDims,
  Reshape: reshape,
  Squeeze: squeeze,
  Tile: (node, b) => tile(b, node.input(0), lensInput(node, 1)),
  Transpose(node, b) {
    const x = node.input(0);
    return b.transpose(x, checkedAxes(listInput(node, 1, x.ndim), x.ndim));
  },
};
