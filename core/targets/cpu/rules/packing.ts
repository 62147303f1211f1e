import { Shape } from "../../../ir/shape.ts";
import { ceilDiv, product } from "../../../util/lists.ts";
import type { Tensor } from "../../lowering/tensor.ts";
import { precomputed } from "../engine/precompute.ts";
import type { Launch } from "../kernel.ts";
import type { CpuLowering } from "../lowering.ts";
import { loopsFields } from "./work.ts";

/**
 * Packs [...outer, taps, depth, columns] into [...outer, panels, taps, depth, width]: once if it is
 * constant, and else on every run.
 */
export function packPanels(l: CpuLowering, source: Tensor, width: number): Tensor {
  const outer = source.lens.slice(0, -3);
  const [taps, depth, columns] = source.lens.slice(-3);
  const panels = ceilDiv(columns, width);
  const shape = new Shape(source.shape.type, [...outer, panels, taps, depth, width]);

  function launch(output: Tensor): Launch {
    const [tap, row, column] = source.strides.slice(-3);
    const loops = loopsFields(outer, [
      { tensor: source, outer: source.strides.slice(0, -3), row, column },
    ]);
    const tapStride = tap * source.shape.typeSize;
    const parameters = { output, loops, taps, tapStride, depth, columns, width };
    return { function: "pack", parameters, items: product(outer) * panels };
  }

  if (source.literal) return precomputed(shape, `pack ${width} ${source.literal.key}`, launch);
  const output = l.temporary(shape);
  l.emit({ name: "cpu::pack", inputs: [source], outputs: [output], kernel: launch(output) });
  return output;
}
