/** Finds dot, softmax, dot, so that a target need never write the scores out. */
import type { DType, Scalar } from "../../ir/dtype.ts";
import type { Instruction } from "../../ir/instruction.ts";
import type { Operation } from "../../ir/operation.ts";
import type { Builder } from "../../ops/builder.ts";
import * as ops from "../../ops/index.ts";
import { sameList } from "../../util/lists.ts";
import * as m from "../rewrite/pattern.ts";
import { rule, rulePass } from "../rewrite/rule.ts";
import { narrowed } from "../simplify/data-types.ts";
import { isElementwise, isHalfWidth, isReshape, isView, scalarOf } from "../values.ts";
import { BodyWriter, type Slot } from "./body-writer.ts";
import { growGroup } from "./group.ts";

const FLOAT = "float_type";

/** Computes in float what is written in half or bf16, whose range scores easily exceed. */
class WideningWriter extends BodyWriter {
  override parameter(ins: Instruction, type = ins.type): Slot {
    const slot = super.parameter(ins, type);
    if (!isHalfWidth(type)) return slot;
    return this.bind(ins, this.apply(ops.convert({ target_type: FLOAT }), slot));
  }

  override constant(type: DType, value: Scalar): Slot {
    return super.constant(isHalfWidth(type) ? FLOAT : type, value);
  }

  override apply(op: Operation, ...args: Slot[]): Slot {
    const narrows = op.def === ops.convert && isHalfWidth((op.attrs as ConvertAttrs).target_type);
    return super.apply(narrows ? ops.convert({ target_type: FLOAT }) : op, ...args);
  }
}

type ConvertAttrs = { readonly target_type: DType };

const guarded = m.op(
  ops.where,
  m.op(ops.isnan, m.any("tested")).once(),
  m.scalar("zero"),
  m.any("x"),
);

/** The softmax over the last axis that gives `weights`, and is used for nothing else. */
function findSoftmax(
  weights: Instruction,
  widens: boolean,
): { softmax: Instruction; zeroNaN: boolean } | undefined {
  let [ins, uses, zeroNaN] = [weights, 1, false];
  while (ins.outputs.length === uses) {
    if (ins.as(ops.softmax)?.attrs.axis === ins.ndim - 1) return { softmax: ins, zeroNaN };
    const found = guarded.bind(ins);
    if (found && found.tested === found.x && scalarOf(found.zero) === 0) {
      [ins, uses, zeroNaN] = [found.x, 2, true];
    } else if (isReshape(ins) || (widens && ins.is(ops.convert) && isWide(ins.inputs[0].type))) {
      [ins, uses] = [ins.inputs[0], 1];
    } else return undefined;
  }
  return undefined;
}

function isWide(type: DType): boolean {
  return type === FLOAT || isHalfWidth(type);
}

/** `x` without a constant factor that lies behind its views, and that factor. */
function unscaled(x: Instruction, b: Builder): [Instruction, number] {
  const views: Instruction[] = [];
  let source = x;
  for (; isView(source) && source.outputs.length === 1; [source] = source.inputs) {
    views.push(source);
  }
  const found = source.outputs.length === 1 ? scaling.bind(source) : undefined;
  if (!found || found.x.ndim !== source.ndim) return [x, 1];
  const value = Number(scalarOf(found.factor));
  const factor = source.is(ops.div) ? 1 / value : value;
  // A factor far from 1 may be all that keeps the scores in range.
  if (!(Math.abs(factor) >= 2 ** -10 && Math.abs(factor) <= 2 ** 10)) return [x, 1];
  return [views.reduceRight((it, view) => b.apply(view.op, it), found.x), factor];
}

const scaling = m.either(
  m.commuted(ops.mul, m.any("x"), m.scalar("factor")),
  m.op(ops.div, m.any("x"), m.scalar("factor")),
);

function joinsScores(ins: Instruction): boolean {
  return isReshape(ins) || (isElementwise(ins) && !ins.is(ops.bitCast));
}

/** dot(softmax(f(dot(q, kT), extras)), v) => attention(q, kT, v, extras) */
export const formAttention = rule(
  "form-attention",
  m.op(ops.dot, m.any("weights"), m.any("v")).as("output"),
  ({ weights, v, output }, b, { fastMath }) => {
    const widens = fastMath && isHalfWidth(v.type);
    // With constant keys or values it is a layer, whose weights a target would rather pack.
    if (v.literal || (v.type !== FLOAT && !widens) || weights.shape.elements === 0) return;
    const found = findSoftmax(weights, widens);
    if (!found || found.softmax.lens.at(-1) !== weights.lens.at(-1)) return;

    const { members, inputs } = growGroup(found.softmax, joinsScores);
    const isScores = (ins: Instruction): boolean =>
      ins.is(ops.dot) &&
      ins.type === v.type &&
      !ins.inputs[1].literal &&
      ins.outputs.length === inputs.get(ins) &&
      sameList(ins.lens.slice(-2), weights.lens.slice(-2));
    const scores = [...inputs.keys()].find(isScores);
    if (!scores) return;

    const [[q, qFactor], [kT, kFactor]] = scores.inputs.map((it) =>
      fastMath ? unscaled(it, b) : ([it, 1] as const),
    );
    const writer = widens ? new WideningWriter() : new BodyWriter();
    const raw = writer.parameter(scores, FLOAT);
    const factor = qFactor * kFactor;
    if (factor !== 1) {
      writer.bind(scores, writer.apply(ops.mul(), raw, writer.constant(FLOAT, factor)));
    }
    for (const member of members.slice(0, -1)) {
      if (isReshape(member)) writer.bind(member, writer.read(member.inputs[0]));
      else writer.copy(member);
    }
    const body = writer.finish("scores", writer.read(found.softmax.inputs[0]), b.module);

    const values = b.reshape(v, [...scores.lens.slice(0, -2), ...v.lens.slice(-2)]);
    const operands = [q, kT, values].map((it) => b.convert(it, FLOAT));
    const extras = writer.inputs.slice(1).map((it) => b.reshape(it, scores.lens));
    const op = ops.attention({ zero_nan_rows: found.zeroNaN });
    const attention = b.call(op, [...operands, ...extras], [body]);
    return narrowed(b.reshape(attention, output.lens), output.type, b);
  },
);

export const fuseAttention = rulePass("fuse_attention", [formAttention]);
