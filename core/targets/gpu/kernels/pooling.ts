/** Pooling, with channels last in its result. A thread takes up to four channels of one pixel. */

import type { Instruction } from "../../../ir/instruction.ts";
import { neutralOf } from "../../../ir/scalar.ts";
import { type PoolingAttrs, poolingWindow } from "../../../ops/nn/pooling.ts";
import type { Window } from "../../../ops/nn/window.ts";
import { range } from "../../../util/lists.ts";
import { detailsOf } from "../../describe.ts";
import type { Epilogue } from "../../lowering/epilogue.ts";
import { channelsLast } from "../../lowering/orders.ts";
import type { Tensor } from "../../lowering/tensor.ts";
import type { GpuLowering } from "../lowering.ts";
import { Access } from "../wgsl/access.ts";
import { type Code, masked } from "../wgsl/code.ts";
import { arithmetic } from "../wgsl/expression.ts";
import { constant, isComputable } from "../wgsl/registers.ts";
import type { Shader } from "../wgsl/shader.ts";
import { threadsOver } from "./pointwise.ts";
import { Result } from "./result.ts";
import { isAddressable, WindowCode } from "./window.ts";

export function lowerPooling(
  ins: Instruction,
  epilogue: Epilogue,
  lowering: GpuLowering,
): Tensor | undefined {
  const attrs = ins.attrs as PoolingAttrs;
  const [x] = lowering.inputsOf(ins);
  const window = poolingWindow(attrs, x.lens);
  const typed = attrs.mode === "max" ? isComputable(ins.type) : ins.type === "float_type";
  if (!typed || !isAddressable(window)) return undefined;
  if (attrs.mode === "lpnorm" && attrs.lp_order < 1) return undefined;
  const order = channelsLast(ins.ndim);
  const result = Result.ofProducer(lowering, ins, epilogue, order);
  if (!result) return undefined;
  const shown = { ...result.shown("pooling", [x]), details: detailsOf(ins.normalized) };
  const pixels = result.map((tensor) => tensor.transpose(order));
  lowering.launch(shown, (shader) => pool(shader, attrs, window, x.transpose(order), pixels));
  return result.output;
}

function pool(
  shader: Shader,
  attrs: PoolingAttrs,
  window: Window,
  x: Tensor,
  result: Result,
): void {
  const { mode, lp_order, count_include_pad } = attrs;
  const { type } = x.shape;
  const { index, width } = threadsOver(shader, result.output.lens);
  const last = index.length - 1;
  const image = new Access(shader, x);
  const code = new WindowCode(shader, window);
  const fold = mode === "max" ? "max" : "add";
  const neutral = constant(shader, type, neutralOf(fold, type));
  const power = (base: Code, exponent: number): Code =>
    mode === "lpnorm"
      ? shader.call("f32_pow", `abs(${base})`, constant(shader, type, exponent))
      : base;

  const totals = range(width).map(() => shader.var(neutral));
  const count = shader.var("0f");
  code.forEachTap((tap) => {
    const source = code.source(index.slice(1, -1), tap);
    const inside = code.inside(source);
    const values = image.load(image.at([index[0], ...source, index[last]]), last, width);
    totals.forEach((total, lane) => {
      const term = shader.let(masked(power(values[lane], lp_order), inside, neutral));
      shader.line(`${total} = ${arithmetic(shader, fold, type, total, term)};`);
    });
    if (mode !== "average") return;
    const counts = count_include_pad ? code.insidePadding(source) : inside;
    shader.line(`${count} += ${masked("1f", counts)};`);
  });
  const finish = (total: Code): Code =>
    mode === "average" ? `${total} / ${count}` : power(total, 1 / lp_order);
  result.store(shader, index, width, totals.map(finish));
}
