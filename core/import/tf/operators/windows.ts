/** Convolutions and poolings. */
import { checkTensorSize } from "../../../ir/argument.ts";
import type { Instruction } from "../../../ir/instruction.ts";
import type { Lens } from "../../../ir/shape.ts";
import type { Builder } from "../../../ops/builder.ts";
import * as ops from "../../../ops/index.ts";
import { padSpatial } from "../../../ops/nn/decompositions/windows.ts";
import { checkLens, checkRank } from "../../../ops/nn/operands.ts";
import { slideWindow, type Window } from "../../../ops/nn/window.ts";
import { fail } from "../../../util/errors.ts";
import { braces, range, repeat } from "../../../util/lists.ts";
import type { ModelNode, OperatorImporter, OperatorTable } from "../../node.ts";
import { hasChannelsLast, onImage } from "./layout.ts";
import { lensInput, listInput, unzip } from "./operands.ts";

/** From a value for each of the node's axes, to the batch's, the channels' and the spatial ones. */
function channelsFirstList(node: ModelNode, values: Lens): Lens {
  return hasChannelsLast(node) ? [values[0], ...values.slice(-1), ...values.slice(1, -1)] : values;
}

/** The spatial part of a list, whose other entries must be `idle`. */
function spatialPart(node: ModelNode, name: string, values: Lens, rank: number, idle = 1): Lens {
  const [batch, channels, ...spatial] = channelsFirstList(node, values);
  if (values.length !== rank + 2) {
    fail(`${name} is ${braces(values)}, but needs ${rank + 2} values`);
  }
  if (batch === idle && channels === idle) return spatial;
  return fail(`${name} is ${braces(values)}, but only spatial axes are supported`);
}

function windowOf(
  node: ModelNode,
  input: Lens,
  kernel: Lens,
  strides = node.numbers("strides"),
): Window {
  const rank = input.length;
  const mode = node.choice("padding", ["VALID", "SAME", "EXPLICIT"]);
  const pairs = mode === "EXPLICIT" ? node.numbers("explicit_paddings") : repeat(0, 2 * rank + 4);
  return slideWindow(input, kernel, {
    padding: unzip(pairs).flatMap((side) => spatialPart(node, "the padding", side, rank, 0)),
    padding_mode: mode === "SAME" ? "same_upper" : "default",
    stride: spatialPart(node, "strides", strides, rank),
    dilation: spatialPart(node, "dilations", node.numbers("dilations", repeat(1, rank + 2)), rank),
  });
}

/** From [...kernel, channels, filters] to [filters, channels, ...kernel]. */
function filtersFirst(b: Builder, w: Instruction, rank: number): Instruction {
  checkRank("the filter", w, rank + 2);
  return b.transpose(w, [rank + 1, rank, ...range(rank)]);
}

function groupCount(channels: number, w: Instruction): number {
  const group = channels / w.lens[1];
  if (Number.isInteger(group) && group > 0) return group;
  return fail(`a filter for ${w.lens[1]} channels does not suit an image with ${channels}`);
}

function convolve(node: ModelNode, b: Builder, filter: Instruction, rank: number): Instruction {
  const w = filtersFirst(b, filter, rank);
  return onImage(node, b, node.input(0), rank + 2, (x) => {
    const { before, after, stride, dilation } = windowOf(node, x.lens.slice(2), w.lens.slice(2));
    const group = groupCount(x.lens[1], w);
    const op = ops.convolution({ padding: [...before, ...after], stride, dilation, group });
    return b.apply(op, x, w);
  });
}

const depthwise: OperatorImporter = (node, b) => {
  const w = node.input(1);
  checkRank("the filter", w, 4);
  const [rows, columns, channels, multiplier] = w.lens;
  if (channelsFirstList(node, node.input(0).lens)[1] !== channels) {
    fail(`a filter of ${braces(w.lens)} does not suit an input of ${braces(node.input(0).lens)}`);
  }
  return convolve(node, b, b.reshape(w, [rows, columns, 1, channels * multiplier]), 2);
};

/** The node describes a forward convolution, and is given the shape of that one's input. */
function transposedConvolution(rank: number): OperatorImporter {
  return (node, b) =>
    onImage(node, b, node.input(2), rank + 2, (x) => {
      const w = filtersFirst(b, node.input(1), rank);
      const sizes = lensInput(node, 0);
      const [batch, channels, ...image] =
        sizes.length === rank ? [x.lens[0], w.lens[1], ...sizes] : channelsFirstList(node, sizes);
      if (image.length !== rank) fail(`input_sizes cannot be ${braces(sizes)}`);
      const { before, output, kernel, stride, dilation } = windowOf(node, image, w.lens.slice(2));
      checkLens("the input", x, [batch, w.lens[0], ...output]);
      // Where the last window stops short of the image's end, zeros fill the rest.
      const excess = image.map((len, i) => {
        const reach = (output[i] - 1) * stride[i] + (kernel[i] - 1) * dilation[i] + 1;
        return reach - before[i] - len;
      });
      const padding = [...before, ...excess.map((it) => Math.max(it, 0))];
      const missing = excess.map((it) => Math.max(-it, 0));
      const group = groupCount(channels, w);
      const y = b.apply(ops.convolutionBackwards({ padding, stride, dilation, group }), x, w);
      return padSpatial(b, y, repeat(0, rank), missing);
    });
}

/**
 * Keras pads a ReLU's result with zeros ahead of a max pooling. Such zeros never win, so long as each
 * window also sees the image, and the pooling's own border then does the same without a copy.
 */
function absorbZeroBorder(x: Instruction, kernel: Lens, padding: Lens): [Instruction, Lens] {
  const pad = x.as(ops.pad)?.attrs;
  if (pad?.mode !== "constant" || pad.value !== 0 || !x.inputs[0].is(ops.relu)) return [x, padding];
  const isSpatial = (_: number, i: number): boolean => i % x.ndim >= 2;
  const border = pad.pads.filter(isSpatial).map((amount, i) => amount + padding[i]);
  const absorbs =
    x.inputs[0].shape.elements > 0 &&
    pad.pads.every((amount, i) => amount === 0 || isSpatial(amount, i)) &&
    border.every((amount, i) => amount < kernel[i % kernel.length]);
  return absorbs ? [x.inputs[0], border] : [x, padding];
}

/** MaxPoolV2 has its size and its strides as inputs. */
function pooling(mode: "max" | "average", rank: number): OperatorImporter {
  return (node, b) =>
    onImage(node, b, node.input(0), rank + 2, (x) => {
      const [size, strides] = ["ksize", "strides"].map((name, i) =>
        node.inputs.length > 1 ? listInput(node, i + 1) : node.numbers(name),
      );
      const lengths = spatialPart(node, "ksize", size, rank);
      checkTensorSize(x.shape.withLens(lengths));
      const { before, after, stride } = windowOf(node, x.lens.slice(2), lengths, strides);
      const own = [...before, ...after];
      const [input, padding] = mode === "max" ? absorbZeroBorder(x, lengths, own) : [x, own];
      const dilations = repeat(1, rank);
      return b.apply(ops.pooling({ mode, padding, stride, lengths, dilations }), input);
    });
}

export const windowOperators: OperatorTable = {
  Conv2D: (node, b) => convolve(node, b, node.input(1), 2),
  Conv2DBackpropInput: transposedConvolution(2),
  Conv3D: (node, b) => convolve(node, b, node.input(1), 3),
  Conv3DBackpropInputV2: transposedConvolution(3),
  DepthwiseConv2dNative: depthwise,

  AvgPool: pooling("average", 2),
  AvgPool3D: pooling("average", 3),
  MaxPool: pooling("max", 2),
  MaxPool3D: pooling("max", 3),
  MaxPoolV2: pooling("max", 2),
};
