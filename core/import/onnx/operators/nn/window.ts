/** The attributes that ONNX's convolutions and poolings share. */

import type { WindowAttrs } from "../../../../ops/nn/window.ts";
import { fail } from "../../../../util/errors.ts";
import { repeat } from "../../../../util/lists.ts";
import type { ModelNode } from "../../../node.ts";
import { sizedList } from "../operands.ts";

const PADDING_MODES = {
  "": "default",
  NOTSET: "default",
  VALID: "default",
  SAME_UPPER: "same_upper",
  SAME_LOWER: "same_lower",
} as const;

export function windowAttrs(node: ModelNode, rank: number): Omit<WindowAttrs, "ceil_mode"> {
  if (rank < 1) fail("the input needs a batch axis, a channel axis and at least one more");
  const autoPad = node.choice("auto_pad", ["NOTSET", "VALID", "SAME_UPPER", "SAME_LOWER", ""]);
  const explicit = autoPad === "NOTSET" || autoPad === "";
  return {
    padding: explicit ? sizedList(node, "pads", 2 * rank, 0) : repeat(0, 2 * rank),
    padding_mode: PADDING_MODES[autoPad],
    stride: sizedList(node, "strides", rank, 1),
    dilation: sizedList(node, "dilations", rank, 1),
  };
}
