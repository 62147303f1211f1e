import { Argument } from "../../../../ir/argument.ts";
import { evaluate } from "../../../../ir/evaluate.ts";
import type { Instruction } from "../../../../ir/instruction.ts";
import { Literal } from "../../../../ir/literal.ts";
import type { AttrsOf } from "../../../../ir/operation.ts";
import { type Lens, Shape } from "../../../../ir/shape.ts";
import * as ops from "../../../../ops/index.ts";
import { layoutOrder } from "../../../lowering/orders.ts";
import { Tensor } from "../../../lowering/tensor.ts";
import type { CpuLowering } from "../../lowering.ts";
import { emitGather } from "../indexed/gather.ts";

export function lowerPad(ins: Instruction, l: CpuLowering): Tensor {
  const { mode, pads, value } = ins.attrs as AttrsOf<typeof ops.pad>;
  const input = l.tensor(ins.inputs[0]);
  if (mode === "constant") {
    const output = l.output(ins, layoutOrder([input]), () => true);
    emitPadding(l, input, output, pads, value);
    return output;
  }
  // The other modes repeat elements, so each padded axis is a gather of its own padded indices.
  return input.lens.reduce((tensor, len, axis) => {
    const op = ops.pad({ mode, pads: [pads[axis], pads[ins.ndim + axis]] });
    if (op.attrs.pads.every((amount) => amount === 0)) return tensor;
    const positions = (): Argument => Argument.generate(new Shape("int32_type", [len]), (i) => i);
    const shape = new Shape("int32_type", [ins.lens[axis]]);
    const indices = Literal.derived(shape, `${op.key}${len}`, [], () =>
      evaluate(op, [positions()]),
    );
    return emitGather(l, tensor, Tensor.ofLiteral(indices), axis, ins, false);
  }, input);
}

/** Fills `output` with `value`, and copies `input` in, `before` elements along each axis. */
export function emitPadding(
  l: CpuLowering,
  input: Tensor,
  output: Tensor,
  before: Lens,
  value: number,
): void {
  const fill = Tensor.ofLiteral(Literal.of(Argument.scalar(output.shape.type, value)));
  l.copy(fill.view(fill.shape.broadcastTo(output.lens)), output);
  let [from, to] = [input, output];
  input.lens.forEach((len, axis) => {
    const [read, write] = [Math.max(-before[axis], 0), Math.max(before[axis], 0)];
    const kept = Math.max(Math.min(len - read, output.lens[axis] - write), 0);
    from = from.narrow(axis, read, kept);
    to = to.narrow(axis, write, kept);
  });
  l.copy(from, to);
}
