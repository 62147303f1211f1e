/** Cutting, joining and padding. */
import type { Lens } from "../../../../ir/shape.ts";
import { checkedLens } from "../../../../ops/movement/define.ts";
import { fail } from "../../../../util/errors.ts";
import { ceilDiv, clamp, range, repeat } from "../../../../util/lists.ts";
import type { ModelNode, OperatorImporter, OperatorTable } from "../../../node.ts";
import { checkedAxes } from "../../../shared/axes.ts";
import { split, stridedSlice } from "../../../shared/layout.ts";
import { pad } from "../../../shared/pad.ts";
import { axisOf, listOf, requiredList, scalarInput } from "../operands.ts";

const slice: OperatorImporter = (node, b) => {
  const x = node.input(0);
  const [starts, ends] = [requiredList(node, "starts", 1), requiredList(node, "ends", 2)];
  const axes = checkedAxes(listOf(node, "axes", 3) ?? range(starts.length), x.ndim);
  const steps = node.optionalList(4) ?? repeat(1, axes.length);
  if ([starts, ends, steps].some((list) => list.length !== axes.length)) {
    fail("starts, ends, axes and steps must be equally many");
  }
  const slices = axes.map((axis, i) => ({
    axis,
    // Unlike numpy, ONNX moves a start that lies before the axis onto it, even going backwards.
    start: Math.max(starts[i], -x.lens[axis]),
    end: ends[i],
    step: steps[i],
  }));
  return stridedSlice(b, x, slices);
};

/** Equal parts. From opset 18 the last may be smaller. */
function evenSizes(node: ModelNode, length: number): Lens {
  const count = node.outputCount;
  if (node.number("num_outputs", count) !== count) fail(`num_outputs must be ${count}`);
  const size = ceilDiv(length, count);
  if (node.opset < 18) return repeat(size, count);
  return range(count).map((i) => clamp(length - i * size, 0, size));
}

const splitNode: OperatorImporter = (node, b) => {
  const [x, axis] = [node.input(0), axisOf(node, 0)];
  const given = listOf(node, "split", 1);
  const sizes = given?.length ? given : evenSizes(node, x.lens[axis]);
  if (sizes.length !== node.outputCount) fail(`split must hold ${node.outputCount} sizes`);
  return split(b, x, axis, sizes);
};

/** Amounts for some axes, leading then trailing, as amounts for all. */
function padsOnAllAxes(rank: number, axes: Lens, amounts: Lens): Lens {
  if (amounts.length !== 2 * axes.length) {
    fail(`${axes.length} axes need ${2 * axes.length} pads, but there are ${amounts.length}`);
  }
  const pads = repeat(0, 2 * rank);
  axes.forEach((axis, i) => {
    pads[axis] = amounts[i];
    pads[rank + axis] = amounts[axes.length + i];
  });
  return pads;
}

const padNode: OperatorImporter = (node, b) => {
  const x = node.input(0);
  const amounts = requiredList(node, node.has("paddings") ? "paddings" : "pads", 1);
  const axes = checkedAxes(node.optionalList(3) ?? range(x.ndim), x.ndim);
  const mode = node.choice("mode", ["constant", "reflect", "edge", "wrap"]);
  const value = node.has("value")
    ? b.scalar(x.type, node.number("value"))
    : scalarInput(node, b, 2);
  return pad(b, x, padsOnAllAxes(x.ndim, axes, amounts), mode, value);
};

const centerCropPad: OperatorImporter = (node, b) => {
  const x = node.input(0);
  const axes = checkedAxes(node.numbers("axes", range(x.ndim)), x.ndim);
  const lens = checkedLens(requiredList(node, "shape", 1));
  if (lens.length !== axes.length) fail(`shape must hold ${axes.length} lengths`);
  const growth = axes.map((axis, i) => lens[i] - x.lens[axis]);
  const leading = growth.map((amount) => Math.trunc(amount / 2) || 0);
  const trailing = growth.map((amount, i) => amount - leading[i]);
  return pad(b, x, padsOnAllAxes(x.ndim, axes, [...leading, ...trailing]));
};

export const slicingOperators: OperatorTable = {
  Slice: slice,
  Split: splitNode,
  Concat: (node, b) => b.concat(node.inputs, axisOf(node, node.opset < 4 ? 1 : undefined)),
  Pad: padNode,
  CenterCropPad: centerCropPad,
};
