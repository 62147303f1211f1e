/** Operators that read an image at places which data decides. */

import type { Instruction } from "../../../../ir/instruction.ts";
import type { Builder } from "../../../../ops/builder.ts";
import * as ops from "../../../../ops/index.ts";
import { checkLens } from "../../../../ops/nn/operands.ts";
import { arithmeticType } from "../../../../ops/pointwise/define.ts";
import { fail } from "../../../../util/errors.ts";
import { braces, product } from "../../../../util/lists.ts";
import type { ModelNode, OperatorTable } from "../../../node.ts";
import { iota } from "../../../shared/constants.ts";
import { transposeMatrices } from "../../../shared/gemm.ts";
import { sizedList } from "../operands.ts";

const GRID_MODES = {
  linear: "linear",
  bilinear: "linear",
  nearest: "nearest",
  cubic: "cubic",
  bicubic: "cubic",
} as const;

/** Transforms the homogeneous coordinates of every pixel. */
function affineGrid(node: ModelNode, b: Builder): Instruction {
  const theta = node.input(0);
  const size = node.constantList(1);
  const [batch, , ...image] = size;
  const rank = image.length;
  if (rank < 2 || size.some((len) => len < 0)) fail(`${braces(size)} is not the size of images`);
  checkLens("theta", theta, [batch, rank, rank + 1]);
  const type = arithmeticType(theta.type);
  const coordinates = image.map((len, axis) => {
    const index = iota(b, type, len, rank - axis);
    if (!node.flag("align_corners")) return b.div(b.sub(b.mul(index, 2), len - 1), len);
    return b.sub(b.mul(index, 2 / Math.max(len - 1, 1)), 1);
  });
  const columns = [...coordinates.reverse(), b.scalar(type, 1)];
  const spread = columns.map((it) => b.broadcast(it, [...image, 1]));
  const rows = b.reshape(b.concat(spread, rank), [product(image), rank + 1]);
  const grid = b.matmul(rows, transposeMatrices(b, b.convert(theta, type)));
  return b.convert(b.reshape(grid, [batch, ...image, rank]), theta.type);
}

export const samplingOperators: OperatorTable = {
  AffineGrid: affineGrid,

  GridSample(node, b) {
    const modes = Object.keys(GRID_MODES) as (keyof typeof GRID_MODES)[];
    const op = ops.gridSample({
      mode: GRID_MODES[node.choice("mode", modes)],
      padding_mode: node.choice("padding_mode", ["zeros", "border", "reflection"]),
      coordinates: node.flag("align_corners") ? "corners" : "edges",
    });
    return b.apply(op, node.input(0), node.input(1));
  },

  RoiAlign(node, b) {
    const coordinates = node.opset < 16 ? "output_half_pixel" : "half_pixel";
    const op = ops.roialign({
      coordinate_transformation_mode: node.string("coordinate_transformation_mode", coordinates),
      mode: node.choice("mode", ["avg", "max"]) === "max" ? "max" : "average",
      output_height: node.number("output_height", 1),
      output_width: node.number("output_width", 1),
      sampling_ratio: node.number("sampling_ratio", 0),
      spatial_scale: node.number("spatial_scale", 1),
    });
    return b.apply(op, node.input(0), node.input(1), node.input(2));
  },

  MaxRoiPool(node, b) {
    const [output_height, output_width] = sizedList(node, "pooled_shape", 2);
    const spatial_scale = node.number("spatial_scale", 1);
    const op = ops.maxRoiPool({ output_height, output_width, spatial_scale });
    return b.apply(op, node.input(0), node.input(1));
  },

  NonMaxSuppression(node, b) {
    const center_point_box = node.flag("center_point_box");
    const limits = [2, 3, 4].map((i) => node.optionalInput(i) ?? b.tensor("float_type", []));
    const op = ops.nonmaxsuppression({ center_point_box, use_dyn_output: true });
    return b.apply(op, node.input(0), node.input(1), ...limits);
  },
};
