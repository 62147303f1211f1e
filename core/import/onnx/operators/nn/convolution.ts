import type { DType } from "../../../../ir/dtype.ts";
import { forEachIndex } from "../../../../ir/indexing.ts";
import type { Instruction } from "../../../../ir/instruction.ts";
import type { Lens } from "../../../../ir/shape.ts";
import type { Builder } from "../../../../ops/builder.ts";
import * as ops from "../../../../ops/index.ts";
import { table } from "../../../../ops/nn/decompositions/tables.ts";
import { padSpatial } from "../../../../ops/nn/decompositions/windows.ts";
import { checkLens, checkRank } from "../../../../ops/nn/operands.ts";
import {
  slideWindow,
  type Window,
  type WindowAttrs,
  windowTable,
} from "../../../../ops/nn/window.ts";
import { fail } from "../../../../util/errors.ts";
import { braces, product, range, repeat, sameList } from "../../../../util/lists.ts";
import type { ModelNode, OperatorTable } from "../../../node.ts";
import { swish } from "../../../shared/activations.ts";
import { addBias } from "../../../shared/channels.ts";
import { transposeMatrices } from "../../../shared/gemm.ts";
import { widened } from "../../../shared/precision.ts";
import { sizedList } from "../operands.ts";
import { windowAttrs } from "./window.ts";

function kernelOf(node: ModelNode, x: Instruction, w: Instruction): readonly number[] {
  const kernel = w.lens.slice(2);
  if (w.ndim !== x.ndim) fail(`weights ${braces(w.lens)} do not suit an input ${braces(x.lens)}`);
  const stated = node.numbers("kernel_shape", kernel);
  if (sameList(stated, kernel)) return kernel;
  return fail(`kernel_shape ${braces(stated)} does not match the weights ${braces(w.lens)}`);
}

function windowOf(node: ModelNode, x: Instruction, w: Instruction): Window {
  return slideWindow(x.lens.slice(2), kernelOf(node, x, w), windowAttrs(node, x.ndim - 2));
}

/** Automatic padding is worked out here, so that passes and targets see plain amounts. */
export function convolutionAttrs(
  node: ModelNode,
  x: Instruction,
  w: Instruction,
): Partial<ops.ConvolutionAttrs> {
  const { before, after, stride, dilation } = windowOf(node, x, w);
  return { padding: [...before, ...after], stride, dilation, group: node.number("group", 1) };
}

export function convolution(
  node: ModelNode,
  b: Builder,
  x: Instruction,
  w: Instruction,
): Instruction {
  const y = b.apply(ops.convolution(convolutionAttrs(node, x, w)), x, w);
  return addBias(b, y, node.optionalInput(2));
}

/** How much ConvTranspose cuts off each end of its full result. A negative amount adds zeros. */
function transposedCrop(node: ModelNode, input: Lens, kernel: Lens, attrs: WindowAttrs): number[] {
  const { stride, dilation, padding_mode } = attrs;
  const rank = input.length;
  const extra = sizedList(node, "output_padding", rank, 0);
  const stated = node.numbers("output_shape", []).slice(-rank);
  if (stated.length === 0 && padding_mode === "default") {
    return attrs.padding.map((amount, i) => amount - (extra[i - rank] ?? 0));
  }
  if (stated.length > 0 && stated.length < rank) fail(`output_shape needs ${rank} values`);
  const totals = input.map((len, i) => {
    const full = (len - 1) * stride[i] + (kernel[i] - 1) * dilation[i] + 1 + extra[i];
    return full - (stated[i] ?? len * stride[i]);
  });
  const half = padding_mode === "same_upper" ? Math.floor : Math.ceil;
  const before = totals.map((total) => Math.max(half(total / 2), 0));
  return [...before, ...totals.map((total, i) => total - before[i] - extra[i])];
}

function transposedConvolution(node: ModelNode, b: Builder): Instruction {
  const [x, w] = [node.input(0), node.input(1)];
  const rank = x.ndim - 2;
  const attrs = windowAttrs(node, rank);
  const crop = transposedCrop(node, x.lens.slice(2), kernelOf(node, x, w), attrs);
  if (attrs.padding.some((amount) => amount < 0)) fail("pads must not be negative");
  const op = ops.convolutionBackwards({
    padding: crop.map((amount) => Math.max(amount, 0)),
    stride: attrs.stride,
    dilation: attrs.dilation,
    group: node.number("group", 1),
  });
  const added = crop.slice(rank).map((amount) => Math.max(-amount, 0));
  const y = padSpatial(b, b.apply(op, x, w), repeat(0, rank), added);
  return addBias(b, y, node.optionalInput(2));
}

/** [taps, axes, pixels]: where each tap of each window lies, before any offset. */
function tapCoordinates(b: Builder, type: DType, window: Window): Instruction {
  const { kernel, output, stride, dilation, before } = window;
  const rank = kernel.length;
  return table(b, type, [product(kernel), rank, product(output)], ["coordinates", window], () => {
    const coordinates: number[] = [];
    forEachIndex([...kernel, rank, ...output], (index) => {
      const axis = index[rank];
      const start = index[rank + 1 + axis] * stride[axis] - before[axis];
      coordinates.push(start + index[axis] * dilation[axis]);
    });
    return coordinates;
  });
}

/** Samples every tap at its own offset, and multiplies the weights by those columns. */
function deformableConvolution(node: ModelNode, b: Builder): Instruction {
  const [x, w, offsets] = range(3).map((i) => widened(b, node.input(i)));
  const window = windowOf(node, x, w);
  const [groups, fields] = [node.number("group", 1), node.number("offset_group", 1)];
  const [[batch, channels], [filters, depth]] = [x.lens, w.lens];
  const [rank, taps, pixels] = [x.ndim - 2, product(window.kernel), product(window.output)];
  if (channels !== depth * groups || filters % groups !== 0 || channels % fields !== 0) {
    fail(`group=${groups} and offset_group=${fields} do not suit weights ${braces(w.lens)}`);
  }
  checkLens("the offsets", offsets, [batch, fields * taps * rank, ...window.output]);

  const shifts = b.reshape(offsets, [batch * fields, taps, rank, pixels]);
  const points = transposeMatrices(b, b.add(shifts, tapCoordinates(b, x.type, window)));
  let columns = b.apply(
    ops.gridSample({ mode: "linear", coordinates: "pixels" }),
    b.reshape(x, [batch * fields, channels / fields, ...window.input]),
    b.apply(ops.reverse({ axes: [3] }), points),
  );
  const mask = node.optionalInput(4);
  if (mask) columns = b.mul(columns, b.reshape(widened(b, mask), columns.lens.with(1, 1)));
  const sums = b.matmul(
    b.reshape(w, [groups, filters / groups, depth * taps]),
    b.reshape(columns, [batch, groups, depth * taps, pixels]),
  );
  const y = b.convert(b.reshape(sums, [batch, filters, ...window.output]), node.input(0).type);
  return addBias(b, y, node.optionalInput(3));
}

/** A depthwise convolution over the past samples and the new ones, which also gives the next past. */
function causalConvolution(node: ModelNode, b: Builder): Instruction[] {
  const [x, w] = [node.input(0), node.input(1)];
  checkRank("the input", x, 3);
  const [batch, channels, length] = x.lens;
  checkLens("the weights", w, [channels, 1, w.lens[2]]);
  const dilation = node.number("dilation", 1);
  if (dilation < 1 || w.lens[2] < 1) fail("the dilation and the kernel size must be positive");
  const history = (w.lens[2] - 1) * dilation;
  const past = node.optionalInput(3) ?? b.scalar(x.type, 0, [batch, channels, history]);
  checkLens("past_state", past, [batch, channels, history]);
  const samples = b.concat([past, x], 2);
  const present = b.slice(samples, 2, length, length + history);
  if (x.shape.elements === 0) return [x, present];
  const op = ops.convolution({ padding: [0], stride: [1], dilation: [dilation], group: channels });
  const bias = node.optionalInput(2);
  const y = addBias(b, b.apply(op, widened(b, samples), widened(b, w)), bias && widened(b, bias));
  const plain = node.choice("activation", ["none", "silu", "swish"]) === "none";
  return [b.convert(plain ? y : swish(b, y), x.type), present];
}

/** Adds each column's taps to the pixels that they came from. Padding lands in a spare pixel. */
function columnsToImage(node: ModelNode, b: Builder): Instruction {
  const x = node.input(0);
  const [image, block] = [1, 2].map((i) => node.constantList(i));
  if (block.length !== image.length) fail("image_shape and block_shape must be equally long");
  const window = slideWindow(image, block, windowAttrs(node, image.length));
  const [taps, blocks, pixels] = [block, window.output, image].map(product);
  const [batch, channels] = [x.lens[0], Math.floor(x.lens[1] / taps)];
  checkLens("the input", x, [batch, channels * taps, blocks]);
  const values = b.reshape(x, [batch * channels, taps * blocks]);
  const targets = table(b, "int64_type", [taps * blocks], ["col2im", window], () =>
    windowTable(window).map((pixel) => (pixel < 0 ? pixels : pixel)),
  );
  const zeros = b.scalar(x.type, 0, [batch * channels, pixels + 1]);
  const inputs = [zeros, b.broadcast(targets, values.lens), values];
  const sums = node.emit("ScatterElements", inputs, { axis: 1, reduction: "add" }, 18);
  return b.reshape(b.slice(sums, 1, 0, pixels), [batch, channels, ...image]);
}

export const convolutionOperators: OperatorTable = {
  CausalConvWithState: causalConvolution,
  Col2Im: columnsToImage,
  Conv: (node, b) => convolution(node, b, node.input(0), node.input(1)),
  ConvTranspose: transposedConvolution,
  DeformConv: deformableConvolution,
};
