/** How products of unsigned by signed bytes are done on each instruction set. */

import type { Instruction } from "../../../../ir/instruction.ts";
import { Expr } from "../../../../ir/scalar.ts";
import { Shape } from "../../../../ir/shape.ts";
import { layoutOrder } from "../../../lowering/orders.ts";
import type { Tensor } from "../../../lowering/tensor.ts";
import type { Isa } from "../../codegen/tile-ir.ts";
import type { CpuLowering } from "../../lowering.ts";
import { emitElementwise } from "../rows/elementwise.ts";

const WIDEN = Expr.input("uint8_type", 0).cast("int16_type");

/** The form that `simplify_qdq` leaves. */
export function isByteProduct({ inputs }: Instruction): boolean {
  return inputs.length === 2 && inputs[0].type === "uint8_type" && inputs[1].type === "int8_type";
}

/** The terms that one lane sums at once. */
export function termsPerWord(isa: Isa): number {
  return isa.byteDot ? 4 : 2;
}

/** The bytes as the tile reads them. Without a product of bytes that is exact, they go as int16. */
export function asTerms(l: CpuLowering, bytes: Tensor): Tensor {
  if (l.machine.isa.byteDot) return bytes;
  const distinct = bytes.view(bytes.shape.unbroadcast());
  const order = layoutOrder([distinct]);
  const wide = l.temporary(Shape.permuted(WIDEN.type, distinct.lens, order));
  emitElementwise(l, {
    name: "cpu::convert",
    expr: WIDEN,
    inputs: [distinct],
    order,
    output: () => wide,
  });
  return wide.view(wide.shape.broadcastTo(bytes.lens));
}
