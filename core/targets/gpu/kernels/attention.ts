/** Attention, as three launches: the scores with their scale and mask, the softmax, and the sum. */
import type { Instruction } from "../../../ir/instruction.ts";
import { Expr } from "../../../ir/scalar.ts";
import * as ops from "../../../ops/index.ts";
import { bodyExpr } from "../../../ops/structure/body.ts";
import type { Tensor } from "../../lowering/tensor.ts";
import type { GpuLowering } from "../lowering.ts";
import { isExpressible } from "../wgsl/expression.ts";
import { launchDot } from "./dot.ts";
import { launchReduce } from "./reduce.ts";
import { Result } from "./result.ts";

const SCORE = Expr.input("float_type", 0);
const RAISED = SCORE.sub(SCORE.apply("reduce_max")).apply("exp");
const SOFTMAX = RAISED.div(RAISED.apply("reduce_sum"));
const SOFTMAX_WITHOUT_NAN = SOFTMAX.eq(SOFTMAX).select(SOFTMAX, 0);

export function lowerAttention(ins: Instruction, lowering: GpuLowering): Tensor | undefined {
  const [q, kT, v, ...extras] = lowering.inputsOf(ins);
  const { modules } = ins;
  const expr = bodyExpr(modules[0]);
  const shape = q.shape.withLens(q.lens.with(-1, kT.lens[ins.ndim - 1]));
  if (ins.type !== "float_type" || !isExpressible(expr) || !lowering.fits(shape)) return undefined;
  const epilogue = { expr, operands: [undefined, ...extras], modules };
  const scores = Result.of(lowering, epilogue, 2, () => lowering.temporary(shape));
  if (!scores) return undefined;
  launchDot(lowering, "attention_scores", [q, kT], scores);

  const weights = lowering.temporary(shape);
  const { zero_nan_rows } = ins.attrs as { zero_nan_rows: boolean };
  const softmax = { name: "softmax", inputs: [scores.output], outputs: [weights] };
  launchReduce(lowering, softmax, zero_nan_rows ? SOFTMAX_WITHOUT_NAN : SOFTMAX, [ins.ndim - 1]);

  // Heads are usually merged next, which needs no copy if they are stored in that order.
  const order = ins.onlyUser?.as(ops.transpose)?.attrs.permutation;
  const result = new Result(lowering.output(ins, order), SCORE, [undefined], [], []);
  launchDot(lowering, "attention_values", [weights, v], result);
  return result.output;
}
