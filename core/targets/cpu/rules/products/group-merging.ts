/** Groups with fewer filters than a vector has lanes are merged, with zeros between their weights. */
import { Argument } from "../../../../ir/argument.ts";
import { Literal } from "../../../../ir/literal.ts";
import { range } from "../../../../util/lists.ts";
import { Tensor } from "../../../lowering/tensor.ts";
import type { CpuLowering } from "../../lowering.ts";

export interface Grouping {
  readonly weights: Tensor;
  readonly groups: number;
}

export function mergeGroups(l: CpuLowering, weights: Tensor, groups: number): Grouping {
  const { literal, shape } = weights;
  const filters = shape.lens[0] / groups;
  const most = Math.floor(l.machine.isa.lanes / filters);
  const merged = range(1, most + 1).findLast((count) => groups % count === 0) ?? 1;
  // A zero times another group's infinity is NaN.
  const harmless = l.options.fastMath || shape.type !== "float_type";
  if (merged === 1 || !literal || !harmless) return { weights, groups };

  const wide = shape.withLens(shape.lens.with(1, shape.lens[1] * merged));
  function spread([given]: Argument[]): Argument {
    const [result, { data }] = [Argument.zeros(wide), given.contiguous()];
    const size = shape.elements / shape.lens[0];
    for (let i = 0; i < data.length; i++) {
      const filter = Math.floor(i / size);
      const place = Math.floor(filter / filters) % merged;
      result.data[(filter * merged + place) * size + (i % size)] = data[i];
    }
    return result;
  }
  const recipe = `merge ${merged} of ${groups} groups`;
  const spreadOut = Literal.derived(wide, recipe, [literal], spread, literal.storage.exactIn);
  return { weights: Tensor.ofLiteral(spreadOut), groups: groups / merged };
}
