import type { Program } from "../../api/program.ts";
import { isOpenAxis, Shape } from "../../ir/shape.ts";
import { fail } from "../../util/errors.ts";
import { clamp } from "../../util/lists.ts";
import { inputDims } from "../flags/dimensions.ts";
import type { LoadFlags } from "../flags/options.ts";
import { log } from "../log.ts";

/** The static shape that the driver runs an input at. */
export function inputShape(name: string, shape: Shape, flags: LoadFlags): Shape {
  const given = inputDims(flags);
  if (shape === Shape.unknown || (shape.subShapes && shape.dynamic)) {
    fail(`Input ${name} is a sequence or an optional: give it with --load-arg`);
  }
  if (Object.hasOwn(given, name)) return shape.withLens(given[name]);
  if (!shape.dynDims) return shape.asStandard();
  if (shape.dynDims.length === 0) {
    log.warn(`Input ${name} has no stated shape, so it is a scalar: give one with --input-dim`);
  }
  const lens = shape.dynDims.map((dim) => {
    const usual = isOpenAxis(dim) ? dim.optimals?.[0] : undefined;
    return clamp(flags.batch ?? usual ?? 1, dim.min, dim.max);
  });
  return shape.withLens(lens);
}

export function inputShapes({ source }: Program, flags: LoadFlags): Shape[] {
  const names = source.parameterNames;
  return source.parameters.map(({ shape }, i) => inputShape(names[i], shape, flags));
}
