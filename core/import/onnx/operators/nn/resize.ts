import type { Instruction } from "../../../../ir/instruction.ts";
import type { Builder } from "../../../../ops/builder.ts";
import * as ops from "../../../../ops/index.ts";
import { resizeAxes } from "../../../../ops/nn/decompositions/resize.ts";
import {
  type AxisResize,
  COORDINATE_MODES,
  INTERPOLATIONS,
  type Interpolation,
  NEAREST_MODES,
  resizeByScale,
  resizeToSize,
} from "../../../../ops/nn/interpolation.ts";
import { fail } from "../../../../util/errors.ts";
import { braces, range } from "../../../../util/lists.ts";
import type { ModelNode, OperatorTable } from "../../../node.ts";
import { checkedAxes } from "../../../shared/axes.ts";

/** Exporters pass an empty tensor for an input that they mean to leave out. */
function listInput(node: ModelNode, index: number): number[] | undefined {
  return node.optionalInput(index)?.shape.elements ? node.optionalList(index) : undefined;
}

function checkCount(name: string, values: readonly number[], count: number): void {
  if (values.length !== count) fail(`${name} is ${braces(values)}, but needs ${count} values`);
}

function resizedAxes(node: ModelNode): AxisResize[] {
  const { lens, ndim } = node.input(0);
  const axes = checkedAxes(node.numbers("axes", range(ndim)), ndim);
  const sizes = listInput(node, 3);
  if (!sizes) {
    const scales = listInput(node, 2) ?? fail("needs either scales or sizes");
    checkCount("scales", scales, axes.length);
    return axes.map((axis, i) => resizeByScale(axis, lens[axis], scales[i]));
  }
  checkCount("sizes", sizes, axes.length);
  const stretched = axes.map((axis, i) => resizeToSize(axis, lens[axis], sizes[i]));
  const policy = node.choice("keep_aspect_ratio_policy", ["stretch", "not_larger", "not_smaller"]);
  if (policy === "stretch") return stretched;
  const scale = (policy === "not_larger" ? Math.min : Math.max)(...stretched.map((it) => it.scale));
  return stretched.map((it) => ({ ...it, scale, to: Math.round(scale * it.from) }));
}

function resize(node: ModelNode, b: Builder): Instruction {
  const how: Interpolation = {
    mode: node.choice("mode", INTERPOLATIONS),
    coordinates: node.choice("coordinate_transformation_mode", COORDINATE_MODES),
    nearest: node.choice("nearest_mode", NEAREST_MODES),
    cubicCoefficient: node.number("cubic_coeff_a", -0.75),
    antialias: node.flag("antialias"),
    excludeOutside: node.flag("exclude_outside"),
  };
  let axes = resizedAxes(node);
  axes.forEach(ops.checkResize);
  const roi = how.coordinates === "tf_crop_and_resize" ? listInput(node, 1) : undefined;
  if (roi) {
    checkCount("roi", roi, 2 * axes.length);
    axes = axes.map((it, i, { length }) => ({ ...it, region: [roi[i], roi[length + i]] }));
  }
  return resizeAxes(b, node.input(0), how, axes, node.number("extrapolation_value", 0));
}

function upsampleScales(node: ModelNode): readonly number[] {
  if (node.has("height_scale")) {
    return [1, 1, node.number("height_scale"), node.number("width_scale")];
  }
  return node.optionalList(1) ?? node.numbers("scales");
}

/** Upsample, and Resize before opset 11. */
function upsample(node: ModelNode, b: Builder): Instruction {
  const x = node.input(0);
  const scales = upsampleScales(node);
  checkCount("scales", scales, x.ndim);
  const axes = x.lens.map((len, axis) => resizeByScale(axis, len, scales[axis]));
  axes.forEach(ops.checkResize);
  const nearest = node.choice("mode", ["nearest", "linear", "bilinear"]) === "nearest";
  const mode = nearest ? "nearest" : "linear";
  const how = { mode, coordinates: "asymmetric", cubicCoefficient: 0 } as const;
  // The nearest pixel is rounded up along an axis that shrinks, and down along one that grows.
  const shrinking = axes.filter(({ scale }) => scale < 1);
  const growing = axes.filter(({ scale }) => scale >= 1);
  const shrunk = resizeAxes(b, x, { ...how, nearest: "ceil" }, shrinking);
  return resizeAxes(b, shrunk, { ...how, nearest: "floor" }, growing);
}

export const resizeOperators: OperatorTable = {
  Resize: (node, b) => (node.opset < 11 ? upsample : resize)(node, b),
  Upsample: upsample,
};
