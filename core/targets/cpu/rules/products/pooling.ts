import { Argument } from "../../../../ir/argument.ts";
import type { Instruction } from "../../../../ir/instruction.ts";
import { Literal } from "../../../../ir/literal.ts";
import { Expr, rewriteExpr } from "../../../../ir/scalar.ts";
import { Shape } from "../../../../ir/shape.ts";
import { type PoolingAttrs, poolingWindow } from "../../../../ops/index.ts";
import type { Window } from "../../../../ops/nn/window.ts";
import { product, range } from "../../../../util/lists.ts";
import type { Epilogue } from "../../../lowering/epilogue.ts";
import { Tensor } from "../../../lowering/tensor.ts";
import type { CpuLowering } from "../../lowering.ts";
import type { InnerName } from "../../tiles/inner-loops.ts";
import { asImage, emitImageProduct, fitsImageKernel, imageStrides } from "./image-product.ts";
import { blockFor } from "./tiling.ts";

const MINUS_INFINITY = 0xff800000;

const INNERS: Partial<Record<string, InnerName>> = {
  "average float_type": "sum",
  "max float_type": "max",
  "max uint8_type": "byte_max",
};

export function lowerPooling(
  ins: Instruction,
  given: Epilogue,
  l: CpuLowering,
): Tensor | undefined {
  const attrs = ins.attrs as PoolingAttrs;
  const window = poolingWindow(attrs, ins.inputs[0].lens);
  const inner = INNERS[`${attrs.mode} ${ins.type}`];
  if (!inner || !fitsImageKernel(ins, window, given)) return undefined;

  const isMax = attrs.mode === "max";
  const epilogue = isMax
    ? given
    : dividedBy(tapCounts(ins, window, attrs.count_include_pad), given);
  const x = asImage(l, l.tensor(ins.inputs[0]));
  const padding = { word: inner === "max" ? MINUS_INFINITY : 0, bytes: 4 * ins.lens[1] };
  return emitImageProduct(l, ins, epilogue, {
    name: `cpu::${attrs.mode}_pooling`,
    inner,
    block: blockFor(l.machine.isa, ins.lens[1], inner),
    x,
    source: { window, strides: imageStrides(x), padding },
    groups: 1,
    depth: undefined,
  });
}

/** What each output of an average divides by. */
function tapCounts(ins: Instruction, window: Window, includePadding: boolean): Tensor {
  const { input, output, kernel, stride, dilation, before, after } = window;
  const shape = new Shape("float_type", output);

  function countAlong(axis: number, position: number): number {
    const low = includePadding ? -before[axis] : 0;
    const high = input[axis] + (includePadding ? after[axis] : 0);
    const start = position * stride[axis] - before[axis];
    const places = range(kernel[axis]).map((tap) => start + tap * dilation[axis]);
    return places.filter((place) => place >= low && place < high).length;
  }

  function countAll(): Argument {
    const byAxis = output.map((len, axis) => range(len).map((it) => countAlong(axis, it)));
    const at = (i: number, axis: number): number =>
      Math.floor(i / shape.strides[axis]) % output[axis];
    return Argument.generate(shape, (i) => product(byAxis.map((it, axis) => it[at(i, axis)])));
  }

  const recipe = `tap counts ${includePadding} ${JSON.stringify(window)}`;
  const counts = Literal.derived(shape, recipe, [], countAll);
  return Tensor.ofLiteral(counts.view(shape.broadcastTo(ins.lens)));
}

function dividedBy(divisor: Tensor, epilogue: Epilogue): Epilogue {
  const { operands } = epilogue;
  const count = Expr.input("float_type", operands.length);
  const expr = rewriteExpr(epilogue.expr, (node) =>
    node.kind === "input" && !operands[Number(node.value)] ? node.div(count) : node,
  );
  return { ...epilogue, expr, operands: [...operands, divisor] };
}
