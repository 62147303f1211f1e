import type { Instruction } from "../../../../ir/instruction.ts";
import type { Lens } from "../../../../ir/shape.ts";
import type { Builder } from "../../../../ops/builder.ts";
import * as ops from "../../../../ops/index.ts";
import { checkLens } from "../../../../ops/nn/operands.ts";
import { slideWindow, transposedWindow, type WindowAttrs } from "../../../../ops/nn/window.ts";
import { fail } from "../../../../util/errors.ts";
import { braces, permute, product } from "../../../../util/lists.ts";
import type { ModelNode, OperatorTable } from "../../../node.ts";
import { spatialAxes, toChannelsFirst, toChannelsLast } from "../../../shared/channels.ts";
import { sequence } from "../../../shared/constants.ts";
import { lpNorm } from "../../../shared/normalization.ts";
import { maxOver, meanOver } from "../../../shared/reduce.ts";
import { sizedList } from "../operands.ts";
import { windowAttrs } from "./window.ts";

/**
 * ONNX Runtime and ONNX's shape inference round the count of strides towards zero. So a kernel that
 * overhangs its input by less than a stride gives one window, cut short. PaddlePaddle's exports rely on it.
 */
function paddingForOneWindow(input: Lens, kernel: Lens, attrs: WindowAttrs): Lens {
  const { padding, stride, dilation } = attrs;
  const [before, after] = [padding.slice(0, input.length), padding.slice(input.length)];
  const widened = input.map((len, i) => {
    const overhang = (kernel[i] - 1) * dilation[i] + 1 - (before[i] + len + after[i]);
    return len > 0 && overhang > 0 && overhang < stride[i] ? after[i] + overhang : after[i];
  });
  return [...before, ...widened];
}

function poolingAttrs(node: ModelNode): Partial<ops.PoolingAttrs> {
  const input = node.input(0).lens.slice(2);
  const attrs = { ...windowAttrs(node, input.length), ceil_mode: node.flag("ceil_mode") };
  const kernel = sizedList(node, "kernel_shape", input.length);
  // `ceil_mode` gives that window already, and an average must not count padding that we have added.
  const asStated = attrs.ceil_mode || node.flag("count_include_pad");
  const padding = asStated ? attrs.padding : paddingForOneWindow(input, kernel, attrs);
  const window = slideWindow(input, kernel, { ...attrs, padding });
  return {
    padding: [...window.before, ...window.after],
    stride: window.stride,
    lengths: window.kernel,
    dilations: window.dilation,
    ceil_mode: attrs.ceil_mode,
  };
}

function pool(node: ModelNode, b: Builder, attrs: Partial<ops.PoolingAttrs>): Instruction {
  return b.apply(ops.pooling({ ...poolingAttrs(node), ...attrs }), node.input(0));
}

function maxIndices(node: ModelNode, b: Builder): Instruction {
  const x = node.input(0);
  const indices = b.apply(ops.poolingArgmax(poolingAttrs(node)), x);
  if (!node.flag("storage_order")) return indices;
  // In column-major order the pixels of each plane are numbered with the first axis fastest.
  const numbers = sequence(b, "int64_type", x.shape.elements);
  const order = [0, 1, ...spatialAxes(x).reverse()];
  const renumbered = b.transpose(b.reshape(numbers, permute(x.lens, order)), order);
  return b.apply(ops.gather(), b.reshape(renumbered, numbers.lens), indices);
}

function maxUnpool(node: ModelNode, b: Builder): Instruction {
  const [x, indices] = [node.input(0), node.input(1)];
  checkLens("the indices", indices, x.lens);
  const pooled = x.lens.slice(2);
  const kernel = sizedList(node, "kernel_shape", pooled.length);
  const image = transposedWindow(pooled, kernel, windowAttrs(node, pooled.length)).input;
  const lens = node.optionalList(2) ?? [...x.lens.slice(0, 2), ...image];
  if (lens.length !== x.ndim || lens.some((len) => len < 0)) {
    fail(`output_shape ${braces(lens)} does not suit an input ${braces(x.lens)}`);
  }
  const flat = [indices, x].map((it) => b.reshape(it, [x.shape.elements]));
  const zeros = b.scalar(x.type, 0, [product(lens)]);
  return b.reshape(node.emit("ScatterElements", [zeros, ...flat], {}, 18), lens);
}

export const poolingOperators: OperatorTable = {
  AveragePool: (node, b) =>
    pool(node, b, { mode: "average", count_include_pad: node.flag("count_include_pad") }),
  LpPool: (node, b) => pool(node, b, { mode: "lpnorm", lp_order: node.number("p", 2) }),
  MaxPool: (node, b) => [
    pool(node, b, { mode: "max" }),
    node.wantsOutput(1) ? maxIndices(node, b) : undefined,
  ],
  MaxUnpool: maxUnpool,
  "com.microsoft::NhwcMaxPool"(node, b) {
    const image = toChannelsFirst(b, node.input(0));
    return toChannelsLast(b, node.emit("MaxPool", [image], node.attrs.attributes));
  },

  GlobalAveragePool: (node, b) => meanOver(b, node.input(0), spatialAxes(node.input(0))),
  GlobalMaxPool: (node, b) => maxOver(b, node.input(0), spatialAxes(node.input(0))),
  GlobalLpPool(node, b) {
    const x = node.input(0);
    return b.convert(lpNorm(b, x, spatialAxes(x), node.number("p", 2)), x.type);
  },
};
