/** Operators that read shapes, make tensors from them, or change them. */

import { broadcastLens, type Lens } from "../../../../ir/shape.ts";
import * as ops from "../../../../ops/index.ts";
import { checkedLens, reshaped } from "../../../../ops/movement/define.ts";
import { fail } from "../../../../util/errors.ts";
import { range, repeat } from "../../../../util/lists.ts";
import type { ModelNode, OperatorImporter, OperatorTable } from "../../../node.ts";
import { checkedAxis } from "../../../shared/axes.ts";
import { depthToSpace, spaceToDepth, tile } from "../../../shared/layout.ts";
import { checkRankLimit } from "../../../shared/reader/limits.ts";
import { rangeOf } from "../../../shared/reader/operators.ts";
import { listOf, requiredList } from "../operands.ts";

const shape: OperatorImporter = (node, b) => {
  const { lens } = node.input(0);
  return b.tensor("int64_type", lens.slice(node.number("start", 0), node.number("end", Infinity)));
};

const constantOfShape: OperatorImporter = (node, b) => {
  const lens = checkedLens(requiredList(node, "shape", 0));
  if (!node.has("value")) return b.scalar("float_type", 0, lens);
  const value = node.tensor("value");
  if (value.shape.elements !== 1) fail("value must hold one element");
  return b.literal(value.view(value.shape.withLens([]).broadcastTo(lens)));
};

const reshape: OperatorImporter = (node, b) => {
  const x = node.input(0);
  const dims = requiredList(node, "shape", 1);
  const literalZeros = node.flag("allowzero") && dims.includes(0);
  const lens = literalZeros ? checkedLens(dims) : ops.resolveDims(dims, x.lens);
  return b.reshape(x, reshaped(x.shape, lens).lens);
};

const squeeze: OperatorImporter = (node, b) => {
  const x = node.input(0);
  // An empty input names no axis, but an empty attribute is as good as none.
  if (node.optionalInput(1)?.shape.elements === 0) return x;
  return b.apply(ops.squeeze({ axes: listOf(node, "axes", 1) }), x);
};

function repeatsOf(node: ModelNode): Lens {
  if (node.opset >= 6 || !node.optionalInput(2)) return requiredList(node, "repeats", 1);
  const { ndim } = node.input(0);
  return repeat(1, ndim).with(checkedAxis(node.constantNumber(2), ndim), node.constantNumber(1));
}

function blockwise(rearrange: typeof depthToSpace): OperatorImporter {
  return (node, b) =>
    rearrange(b, node.input(0), node.number("blocksize"), node.choice("mode", ["DCR", "CRD"]));
}

export const shapeOperators: OperatorTable = {
  Shape: shape,
  Size: (node, b) => b.scalar("int64_type", node.input(0).shape.elements),
  ConstantOfShape: constantOfShape,
  Range: rangeOf,
  Reshape: reshape,
  Flatten: (node, b) => b.apply(ops.flatten({ axis: node.number("axis", 1) }), node.input(0)),
  Squeeze: squeeze,
  Unsqueeze(node, b) {
    const [x, axes] = [node.input(0), requiredList(node, "axes", 1)];
    checkRankLimit(x.ndim + axes.length);
    return b.apply(ops.unsqueeze({ axes }), x);
  },
  Transpose(node, b) {
    const x = node.input(0);
    return b.transpose(x, node.numbers("perm", range(x.ndim).reverse()));
  },
  Expand(node, b) {
    const x = node.input(0);
    return b.broadcast(x, broadcastLens(x.lens, checkedLens(requiredList(node, "shape", 1))));
  },
  Tile: (node, b) => tile(b, node.input(0), repeatsOf(node)),
  DepthToSpace: blockwise(depthToSpace),
  SpaceToDepth: blockwise(spaceToDepth),
};
