/** Turns products of dequantized values into integer ones, and drops idle pairs. */
import type { Instruction } from "../../ir/instruction.ts";
import type { Builder } from "../../ops/builder.ts";
import * as ops from "../../ops/index.ts";
import { product, range } from "../../util/lists.ts";
import * as m from "../rewrite/pattern.ts";
import { rule, rulePass } from "../rewrite/rule.ts";
import { scalarOf } from "../values.ts";
import {
  byChannel,
  integerConvolution,
  integerDot,
  suitsIntegerConvolution,
  suitsIntegerDot,
} from "./integer-products.ts";
import { type Affine, centered, dequantized, mayStayWide, type Viewed } from "./operands.ts";

/** Past this many terms, a sum of products of bytes could overflow int32. */
const DEEPEST = 2 ** 31 / 255 ** 2;

const scaleOf = (operand: Affine): Viewed => operand.scale as Viewed;

function rescale(
  b: Builder,
  sums: Instruction,
  scales: Instruction[],
  like: Instruction,
): Instruction {
  const [x, w] = scales.map((scale) => b.convert(scale, "float_type"));
  return b.convert(b.mul(b.convert(sums, "float_type"), b.mul(x, w)), like.type);
}

/** dot(dq(x), dq(w)) => quant_dot(x, w) * scales. Of two activations it stays a float product. */
export const quantizeDot = rule(
  "quantize-dot",
  m.op(ops.dot, m.any("left"), m.any("right")).as("dot"),
  ({ left, right, dot }, b, { fastMath }) => {
    const [x, w, last] = [dequantized(left), dequantized(right), dot.ndim - 1];
    if (!x || !w?.values.isConstant || !mayStayWide(dot.type, fastMath)) return;
    if (left.lens[last] > DEEPEST || right.shape.elements === 0) return;
    const factorsOut = scaleOf(x).uniformAlong([last]) && scaleOf(w).uniformAlong([last - 1]);
    if (!factorsOut || !suitsIntegerDot(x, w, dot.ndim)) return;
    return rescale(b, integerDot(b, x, w), [scaleOf(x).compact(b), scaleOf(w).compact(b)], dot);
  },
);

/** conv(dq(x), dq(w)) => quant_convolution(x, w) * scales */
export const quantizeConvolution = rule(
  "quantize-convolution",
  m.op(ops.convolution, m.any("image"), m.any("weights")).as("conv"),
  ({ image, weights, conv }, b, { fastMath }) => {
    const [x, w, rank] = [dequantized(image), dequantized(weights), conv.ndim];
    if (!x || !w?.values.isConstant || !mayStayWide(conv.type, fastMath)) return;
    const isEmpty = image.shape.elements === 0 || weights.shape.elements === 0;
    if (isEmpty || product(weights.lens.slice(1)) > DEEPEST) return;
    const factorsOut =
      scaleOf(x).uniformAlong(range(rank)) && scaleOf(w).uniformAlong(range(1, rank));
    if (!factorsOut || !suitsIntegerConvolution(x, w, rank)) return;
    const scales = [scaleOf(x).compact(b), byChannel(b, scaleOf(w).compact(b))];
    return rescale(b, integerConvolution(b, conv.attrs, x, w), scales, conv);
  },
);

const integerProduct = m
  .oneOf([ops.quantDot, ops.quantConvolution], m.any("left"), m.any("right"))
  .where(({ inputs: [x, w] }) => x.type !== "uint8_type" || w.type !== "int8_type")
  .where(({ inputs }) => inputs.every((input) => input.shape.elements > 0));

/** quant_dot(x - p, w - q) => quant_dot(x, w) - corrections, and likewise for convolutions */
export const liftZeroPoints = rule(
  "lift-zero-points",
  integerProduct.as("kernel"),
  ({ left, right, kernel }, b) => {
    const [x, w, conv] = [centered(left), centered(right), kernel.as(ops.quantConvolution)];
    if (!x || !w) return;
    if (!conv) return suitsIntegerDot(x, w, kernel.ndim) ? integerDot(b, x, w) : undefined;
    return suitsIntegerConvolution(x, w, conv.ndim)
      ? integerConvolution(b, conv.attrs, x, w)
      : undefined;
  },
);

/** The one scale and zero point of a (de)quantization, if the scale is an ordinary positive number. */
function uniformScaling({ inputs: [, scale, zeroPoint] }: Instruction): string | undefined {
  const [step, offset] = [scalarOf(scale), zeroPoint ? scalarOf(zeroPoint) : 0];
  const ordinary = scale.type === "float_type" && Number(step) > 1e-30 && Number(step) < 1e30;
  return ordinary && offset !== undefined ? `${step} ${offset}` : undefined;
}

const scaledBytes = m
  .op(ops.dequantizeLinear)
  .where((ins) => dequantized(ins) !== undefined && uniformScaling(ins) !== undefined)
  .as("dq");

/** quantize(dequantize(x)) => x, where they share their scale and zero point */
export const dropRequantization = rule(
  "drop-requantization",
  m.op(ops.quantizeLinear).as("q"),
  ({ q }, b) => {
    const dq = scaledBytes.bind(q.inputs[0])?.dq;
    const same = dq?.inputs[0].type === q.type && uniformScaling(dq) === uniformScaling(q);
    return same ? b.broadcast(dq.inputs[0], q.lens) : undefined;
  },
);

/** max_pool(dequantize(x)) => dequantize(max_pool(x)) */
export const poolBytes = rule(
  "pool-bytes",
  m.op(ops.pooling, scaledBytes).as("pool"),
  ({ dq, pool }, b) => {
    const [x, ...scaling] = dq.inputs;
    const { kernel, dilation, before, after } = ops.poolingWindow(pool.attrs, x.lens);
    // A window that lay wholly in the border would give -inf, which no byte stands for.
    const touches = kernel.every(
      (it, i) => dilation[i] === 1 && it > Math.max(before[i], after[i]),
    );
    if (pool.attrs.mode !== "max" || x.type !== "uint8_type" || !touches) return;
    const constants = scaling.map((it) => b.scalar(it.type, scalarOf(it) as number, pool.lens));
    return b.apply(dq.op, b.apply(pool.op, x), ...constants);
  },
);

const QUANTIZED = [ops.dequantizeLinear, ops.quantDot, ops.quantConvolution];

/** Runs ahead of constant propagation, while quantized weights are still to be seen. */
export const simplifyQdq = rulePass(
  "simplify_qdq",
  [quantizeDot, quantizeConvolution, liftZeroPoints, dropRequantization, poolBytes],
  (module) => QUANTIZED.some((operator) => module.mayHold(operator)),
);
