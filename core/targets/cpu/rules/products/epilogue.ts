import type { Lens, Shape } from "../../../../ir/shape.ts";
import type { Epilogue } from "../../../lowering/epilogue.ts";
import type { Tensor } from "../../../lowering/tensor.ts";
import type { CpuLowering } from "../../lowering.ts";
import type { EpilogueSpec } from "../../tiles/epilogue.ts";
import { takesVectors } from "../expression.ts";
import { conform, suitsLanes } from "../layouts.ts";

export type Finish = Pick<Epilogue, "expr" | "operands">;

export function fitsTile({ expr, operands }: Finish): boolean {
  return takesVectors(expr, operands);
}

export interface BoundEpilogue {
  readonly spec: EpilogueSpec;
  /** The tensors that it reads, in the order in which the tile numbers them. */
  readonly tensors: readonly Tensor[];
}

/** Gets each operand into a layout that the tile can read. The last axis of `order` is the lanes'. */
export function bindEpilogue(
  l: CpuLowering,
  { expr, operands }: Finish,
  order: Lens,
  suits: (shape: Shape) => boolean = () => true,
): BoundEpilogue {
  const lanes = order[order.length - 1];
  const bound = operands.map(
    (it) => it && conform(l, it, order, (s) => suitsLanes(s, lanes) && suits(s)),
  );
  const inputs = bound.map(
    (it) => it && { type: it.shape.type, contiguous: it.strides[lanes] === 1 },
  );
  const tensors = bound.filter((tensor) => tensor !== undefined);
  return { spec: { expr, inputs, fastMath: l.options.fastMath }, tensors };
}
