/** Rules that remove or cheapen elementwise work. */
import { isFloat, isInteger, rounderFor } from "../../ir/dtype.ts";
import type { Instruction } from "../../ir/instruction.ts";
import type { Lens } from "../../ir/shape.ts";
import type { Builder } from "../../ops/builder.ts";
import * as ops from "../../ops/index.ts";
import { sameList } from "../../util/lists.ts";
import * as m from "../rewrite/pattern.ts";
import { rule } from "../rewrite/rule.ts";
import { isBroadcast, isElementwise, scalarOf, viewOf } from "../values.ts";

const numberOf = (ins: Instruction): number => Number(scalarOf(ins));

/** x * 1, x / 1, x ** 1, x - 0 and x + 0 => x */
export const dropNeutral = rule(
  "drop-neutral",
  m.oneOf([ops.add, ops.sub, ops.mul, ops.div, ops.pow]).as("ins"),
  ({ ins }, b, { fastMath }) => {
    const swapped = (ins.is(ops.add) || ins.is(ops.mul)) && !ins.inputs[1].literal;
    const value = numberOf(ins.inputs[swapped ? 0 : 1]);
    if (value !== (ins.is(ops.add) || ins.is(ops.sub) ? 0 : 1)) return;
    // -0 + 0 is 0, so only one of the two zeros leaves every float as it is.
    const keepsSign = value === 1 || Object.is(value, ins.is(ops.add) ? -0 : 0);
    if (isFloat(ins.type) && !keepsSign && !fastMath) return;
    return b.broadcast(ins.inputs[swapped ? 1 : 0], ins.lens);
  },
);

/** x / c => x * (1 / c) for a power of two. For any other, floor(x / c) could come out one short. */
export const divideByPowerOfTwo = rule(
  "divide-by-power-of-two",
  m.op(ops.div, m.any("x"), m.scalar("divisor")).as("div"),
  ({ x, divisor, div }, b) => {
    const value = numberOf(divisor);
    const exponent = Math.round(Math.log2(Math.abs(value)));
    if (!isFloat(x.type) || Math.abs(exponent) > 100 || 2 ** exponent !== Math.abs(value)) return;
    if (rounderFor(x.type)(1 / value) !== 1 / value) return;
    return b.mul(b.broadcast(x, div.lens), 1 / value);
  },
);

/** (x + a) + b => x + (a + b), and likewise for products. Integers wrap, so it is exact for them. */
export const regroupIntegers = rule(
  "regroup-integers",
  m.oneOf([ops.add, ops.mul]).as("outer"),
  ({ outer }, b) => {
    if (!isInteger(outer.type)) return;
    const [inner, second] = constantLast(outer);
    if (!second.literal || inner.op.def !== outer.op.def || inner.outputs.length > 1) return;
    const [x, first] = constantLast(inner);
    if (!first.literal || x.literal) return;
    return b.map(outer.op, x, b.map(outer.op, first, second));
  },
);

function constantLast({ inputs }: Instruction): readonly Instruction[] {
  return inputs[0].literal ? inputs.toReversed() : inputs;
}

/** where(constant, x, y) => x or y */
export const chooseBranch = rule(
  "choose-branch",
  m.op(ops.where, m.scalar("condition"), m.any("x"), m.any("y")).as("where"),
  ({ condition, x, y, where }, b) => b.broadcast(numberOf(condition) !== 0 ? x : y, where.lens),
);

function readsOnlyBroadcasts(ins: Instruction): boolean {
  if (!isElementwise(ins)) return false;
  for (const input of ins.inputs) if (!input.literal && !isBroadcast(input)) return false;
  return true;
}

/** f(broadcast(x), broadcast(y)) => broadcast(f(x, y)), so that no value is worked out twice */
export const sinkBroadcast = rule(
  "sink-broadcast",
  m.such(readsOnlyBroadcasts).as("f"),
  ({ f }, b) => {
    const seen = f.inputs.map(
      (it) => it.literal?.shape ?? viewOf(it, it.inputs[0].shape.asStandard()),
    );
    const repeats = (axis: number): boolean => seen.every((shape) => shape?.strides[axis] === 0);
    const lens = f.lens.map((len, axis) => (len > 1 && repeats(axis) ? 1 : len));
    if (sameList(lens, f.lens)) return;
    const inputs = f.inputs.map((input) => withoutRepeats(input, lens, b));
    return b.broadcast(b.call(f.op, inputs, f.modules), f.lens);
  },
);

/** A constant or a broadcast, at `lens`, which are 1 on axes that it only repeats along. */
function withoutRepeats(ins: Instruction, lens: Lens, b: Builder): Instruction {
  if (ins.literal) return b.literal(ins.literal.view(ins.shape.cropped(lens)));
  const axis = ins.as(ops.broadcast)?.attrs.axis;
  if (axis === undefined) return b.broadcast(ins.inputs[0], lens);
  return b.apply(ops.broadcast({ axis, out_lens: lens }), ins.inputs[0]);
}

export const ARITHMETIC_RULES = [
  dropNeutral,
  chooseBranch,
  sinkBroadcast,
  divideByPowerOfTwo,
  regroupIntegers,
];
