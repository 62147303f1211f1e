import { isFloat, limitsOf } from "../../../ir/dtype.ts";
import type { Instruction } from "../../../ir/instruction.ts";
import { type PoolingAttrs, poolingWindow } from "../../../ops/nn/pooling.ts";
import { range } from "../../../util/lists.ts";
import { detailsOf } from "../../describe.ts";
import type { Epilogue } from "../../lowering/epilogue.ts";
import { channelsLast } from "../../lowering/orders.ts";
import type { Tensor } from "../../lowering/tensor.ts";
import type { GpuLowering } from "../lowering.ts";
import { Access } from "../wgsl/access.ts";
import { arithmetic } from "../wgsl/expression.ts";
import { constant, isComputable } from "../wgsl/registers.ts";
import type { Code } from "../wgsl/shader.ts";
import { threadsOver } from "./pointwise.ts";
import { Result } from "./result.ts";
import { masked, WindowCode } from "./window.ts";

export function lowerPooling(
  ins: Instruction,
  epilogue: Epilogue,
  lowering: GpuLowering,
): Tensor | undefined {
  const attrs = ins.attrs as PoolingAttrs;
  const { mode, lp_order, count_include_pad } = attrs;
  const { type } = ins;
  if (mode === "max" ? !isComputable(type) : type !== "float_type") return undefined;
  if (mode === "lpnorm" && lp_order < 1) return undefined;
  const order = channelsLast(ins.ndim);
  const result = Result.ofProducer(lowering, ins, epilogue, order);
  if (!result) return undefined;
  const [x] = lowering.inputsOf(ins);
  const pixels = result.map((tensor) => tensor.transpose(order));
  const [inputs, outputs] = [[x, ...result.operands], [result.output]];
  const details = detailsOf(ins.normalized);
  lowering.launch({ name: "pooling", inputs, outputs, details, modules: result.modules }, (s) => {
    const { index, width } = threadsOver(s, pixels.output.lens);
    const image = new Access(s, x.transpose(order));
    const window = new WindowCode(s, poolingWindow(attrs, x.lens));
    const lowest = isFloat(type) ? -Infinity : limitsOf(type)[0];
    const neutral = constant(s, type, mode === "max" ? lowest : 0);
    const power = (base: Code, exponent: number): Code =>
      mode === "lpnorm" ? s.call("f32_pow", `abs(${base})`, `${exponent}`) : base;
    const totals = range(width).map(() => s.var(neutral));
    const count = s.var("0f");
    window.forEachTap((tap) => {
      const source = window.source(index.slice(1, -1), tap);
      const inside = window.inside(source);
      const place = image.at([index[0], ...source, index[index.length - 1]]);
      image.load(place, index.length - 1, width).forEach((value, lane) => {
        const term = s.let(masked(power(value, lp_order), inside, neutral));
        const total = arithmetic(s, mode === "max" ? "max" : "add", type, totals[lane], term);
        s.line(`${totals[lane]} = ${total};`);
      });
      const counts = count_include_pad ? window.insidePadding(source) : inside;
      if (mode === "average") s.line(`${count} += ${masked("1f", counts)};`);
    });
    const finish = (total: Code): Code =>
      mode === "average" ? `${total} / ${count}` : power(total, 1 / lp_order);
    pixels.store(s, index, width, totals.map(finish));
  });
  return result.output;
}
