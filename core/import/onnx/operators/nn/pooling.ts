import type { Instruction } from "../../../../ir/instruction.ts";
import type { Builder } from "../../../../ops/builder.ts";
import * as ops from "../../../../ops/index.ts";
import { slideWindow } from "../../../../ops/nn/window.ts";
import type { ModelNode, OperatorTable } from "../../../node.ts";
import { spatialAxes } from "../../../shared/channels.ts";
import { lpNorm, meanOver } from "../../../shared/normalization.ts";
import { sizedList, windowAttrs } from "./window.ts";

function poolingAttrs(node: ModelNode): Partial<ops.PoolingAttrs> {
  const input = node.input(0).lens.slice(2);
  const attrs = { ...windowAttrs(node, input.length), ceil_mode: node.flag("ceil_mode") };
  const window = slideWindow(input, sizedList(node, "kernel_shape", input.length), attrs);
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

export const poolingOperators: OperatorTable = {
  AveragePool: (node, b) =>
    pool(node, b, { mode: "average", count_include_pad: node.flag("count_include_pad") }),
  LpPool: (node, b) => pool(node, b, { mode: "lpnorm", lp_order: node.number("p", 2) }),
  MaxPool: (node, b) => pool(node, b, { mode: "max" }),

  GlobalAveragePool: (node, b) => meanOver(b, node.input(0), spatialAxes(node.input(0))),
  GlobalMaxPool(node, b) {
    const x = node.input(0);
    return x.ndim === 2 ? x : b.apply(ops.reduceMax({ axes: spatialAxes(x) }), x);
  },
  GlobalLpPool(node, b) {
    const x = node.input(0);
    return b.convert(lpNorm(b, x, spatialAxes(x), node.number("p", 2)), x.type);
  },
};
