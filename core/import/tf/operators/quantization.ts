/** What quantization-aware training leaves in a graph: floats that are rounded to a grid. */
import type { Instruction } from "../../../ir/instruction.ts";
import type { Builder } from "../../../ops/builder.ts";
import * as ops from "../../../ops/index.ts";
import { fail } from "../../../util/errors.ts";
import type { ModelNode, OperatorImporter, OperatorTable } from "../../node.ts";
import { isEqual } from "../../shared/compare.ts";
import { inAnyLayout } from "./layout.ts";

/** The grid spans `low` to `high`, and is then nudged so that 0 lies on it. */
function fakeQuantize(node: ModelNode, b: Builder, bounds: readonly Instruction[]): Instruction {
  const bits = node.number("num_bits", 8);
  if (bits < 2 || bits > 16) fail(`num_bits must be 2 to 16, but is ${bits}`);
  const [first, last] = [Number(node.flag("narrow_range")), 2 ** bits - 1];
  const rounded = (x: Instruction): Instruction => b.apply(ops.floor(), b.add(x, 0.5));
  return inAnyLayout(b, [node.input(0), ...bounds], ([x, low, high]) => {
    const step = b.div(b.sub(high, low), last - first);
    // A range that training never widened from 0 gives zeros.
    const divisor = b.map(ops.where(), isEqual(b, step, 0), 1, step);
    const zero = rounded(b.map(ops.clip(), b.sub(first, b.div(low, divisor)), first, last));
    const [least, most] = [first, last].map((level) => b.mul(b.sub(level, zero), step));
    const levels = b.mul(b.sub(b.map(ops.clip(), x, least, most), least), b.div(1, divisor));
    return b.add(b.mul(rounded(levels), step), least);
  });
}

const byInputs: OperatorImporter = (node, b) =>
  fakeQuantize(node, b, [node.input(1), node.input(2)]);

const byAttributes: OperatorImporter = (node, b) => {
  const bounds = [node.number("min", -6), node.number("max", 6)];
  const scalars = bounds.map((it) => b.scalar(node.input(0).type, it));
  return fakeQuantize(node, b, scalars);
};

export const quantizationOperators: OperatorTable = {
  FakeQuantWithMinMaxArgs: byAttributes,
  FakeQuantWithMinMaxVars: byInputs,
  FakeQuantWithMinMaxVarsPerChannel: byInputs,
};
