/**
 * Our convolutions and poolings take their channels first, and TensorFlow's mostly take them last.
 * Every value keeps TensorFlow's axes, so a convolution's result is a transposed view. Operators that
 * do not mind the order work behind that view and hand on a new one. The transposes between layers
 * then cancel as they are made, and a bias or an activation meets its convolution directly.
 */
import type { Instruction } from "../../../ir/instruction.ts";
import type { Lens } from "../../../ir/shape.ts";
import type { Builder } from "../../../ops/builder.ts";
import * as ops from "../../../ops/index.ts";
import { fail } from "../../../util/errors.ts";
import { braces, range, repeat, sameList } from "../../../util/lists.ts";
import type { ModelNode } from "../../node.ts";
import { toChannelsFirst, toChannelsLast } from "../../shared/channels.ts";

/** The channels-first tensor that `x` is a channels-last view of. */
function behindView(x: Instruction): Instruction | undefined {
  const view = x.ndim > 2 ? x.as(ops.transpose) : undefined;
  return view && sameList(view.attrs.permutation, [0, ...range(2, x.ndim), 1])
    ? x.inputs[0]
    : undefined;
}

export function channelsFirst(b: Builder, x: Instruction): Instruction {
  return behindView(x) ?? toChannelsFirst(b, x);
}

/**
 * Builds an operator that keeps its inputs' rank, behind their views if they have any. `order` lists
 * TensorFlow's axes as `build` sees them.
 */
export function inAnyLayout(
  b: Builder,
  inputs: readonly Instruction[],
  build: (inputs: readonly Instruction[], order: Lens) => Instruction,
): Instruction {
  const rank = inputs.reduce((most, { ndim }) => Math.max(most, ndim), 0);
  if (!inputs.some((x) => x.ndim === rank && behindView(x))) return build(inputs, range(rank));
  const turned = inputs.map((x) =>
    x.ndim === 0 ? x : channelsFirst(b, b.reshape(x, [...repeat(1, rank - x.ndim), ...x.lens])),
  );
  return toChannelsLast(b, build(turned, [0, rank - 1, ...range(1, rank - 1)]));
}

/** Adds or drops spatial axes of length 1, which is how TensorFlow writes a 1-D convolution. */
export function reshapeKeepingView(b: Builder, x: Instruction, lens: Lens): Instruction {
  const image = behindView(x);
  const keepsEnds = lens.length > 2 && lens[0] === x.lens[0] && lens.at(-1) === x.lens.at(-1);
  if (!image || !keepsEnds) return b.reshape(x, lens);
  return toChannelsLast(b, b.reshape(image, [...image.lens.slice(0, 2), ...lens.slice(1, -1)]));
}

export function hasChannelsLast(node: ModelNode): boolean {
  return node.choice("data_format", ["NHWC", "NCHW", "NDHWC", "NCDHW"]).endsWith("C");
}

/** Builds an operator on a channels-first image of `rank` axes, whatever the node's `data_format`. */
export function onImage(
  node: ModelNode,
  b: Builder,
  x: Instruction,
  rank: number,
  build: (image: Instruction) => Instruction,
): Instruction {
  if (x.ndim !== rank) fail(`needs an input of rank ${rank}, but got ${braces(x.lens)}`);
  return hasChannelsLast(node) ? toChannelsLast(b, build(channelsFirst(b, x))) : build(x);
}
