import type { Instruction } from "../../../../ir/instruction.ts";
import type { Builder } from "../../../../ops/builder.ts";
import * as ops from "../../../../ops/index.ts";
import { slideWindow } from "../../../../ops/nn/window.ts";
import { fail } from "../../../../util/errors.ts";
import { braces, sameList } from "../../../../util/lists.ts";
import type { ModelNode, OperatorTable } from "../../../node.ts";
import { addBias } from "../../../shared/channels.ts";
import { windowAttrs } from "./window.ts";

function kernelOf(node: ModelNode, x: Instruction, w: Instruction): readonly number[] {
  const kernel = w.lens.slice(2);
  if (w.ndim !== x.ndim) fail(`weights ${braces(w.lens)} do not suit an input ${braces(x.lens)}`);
  const stated = node.numbers("kernel_shape", kernel);
  if (sameList(stated, kernel)) return kernel;
  return fail(`kernel_shape ${braces(stated)} does not match the weights ${braces(w.lens)}`);
}

/** Automatic padding is worked out here, so that passes and targets see plain amounts. */
export function convolution(
  node: ModelNode,
  b: Builder,
  x: Instruction,
  w: Instruction,
): Instruction {
  const attrs = windowAttrs(node, x.ndim - 2);
  const { before, after, stride, dilation } = slideWindow(
    x.lens.slice(2),
    kernelOf(node, x, w),
    attrs,
  );
  const group = node.number("group", 1);
  const op = ops.convolution({ padding: [...before, ...after], stride, dilation, group });
  return addBias(b, b.apply(op, x, w), node.optionalInput(2));
}

export const convolutionOperators: OperatorTable = {
  Conv: (node, b) => convolution(node, b, node.input(0), node.input(1)),
};
