import { type DType, isFloat, limitsOf } from "../../../ir/dtype.ts";
import type { Instruction } from "../../../ir/instruction.ts";
import { repeat } from "../../../util/lists.ts";
import type { Builder } from "../../builder.ts";
import * as ops from "../../index.ts";
import { arithmeticType } from "../../pointwise/define.ts";
import {
  type AxisResize,
  axisTaps,
  changesAxis,
  type Interpolation,
  sourceCoordinate,
  type Taps,
  tapCount,
} from "../interpolation.ts";
import { table, tabulate } from "./tables.ts";

/** Whether nearest-neighbour resizing gives each element a whole number of times. */
function onlyRepeats(how: Interpolation, { from, to, scale }: AxisResize): boolean {
  if (!Number.isInteger(scale) || to !== from * scale) return false;
  if (how.coordinates === "half_pixel") return how.nearest.startsWith("round");
  return how.coordinates === "asymmetric" && how.nearest === "floor";
}

/** Each axis that grows gets a new one after it, which is broadcast and then joined to it. */
function repeated(b: Builder, x: Instruction, axes: AxisResize[]): Instruction {
  const times = x.lens.map((_, axis) => axes.find((it) => it.axis === axis)?.scale ?? 1);
  const spaced = x.lens.flatMap((len, axis) => (times[axis] > 1 ? [len, 1] : [len]));
  const filled = x.lens.flatMap((len, axis) => (times[axis] > 1 ? [len, times[axis]] : [len]));
  const joined = x.lens.map((len, axis) => len * times[axis]);
  return b.reshape(b.broadcast(b.reshape(x, spaced), filled), joined);
}

function nearest(b: Builder, x: Instruction, how: Interpolation, axes: AxisResize[]): Instruction {
  if (axes.every((along) => onlyRepeats(how, along))) return repeated(b, x, axes);
  return axes.reduce((input, along) => {
    const sources = (): Int32Array => axisTaps(how, along).indices;
    const indices = table(b, "int32_type", [along.to], ["sources", how, along], sources);
    return b.apply(ops.gather({ axis: along.axis }), input, indices);
  }, x);
}

function filtered(b: Builder, x: Instruction, how: Interpolation, axes: AxisResize[]): Instruction {
  const integerType = x.shape.typeSize <= 2 ? "float_type" : "double_type";
  const type = isFloat(x.type) ? arithmeticType(x.type) : integerType;
  let result = b.convert(x, type);
  for (const along of axes) {
    const lens = [along.to, tapCount(how, along)];
    const tapTable = (part: keyof Taps, partType: DType): Instruction =>
      table(b, partType, lens, [part, how, along], () => axisTaps(how, along)[part]);
    const [indices, weights] = [tapTable("indices", "int32_type"), tapTable("weights", type)];
    result = b.apply(ops.resample({ axis: along.axis }), result, indices, weights);
  }
  if (isFloat(x.type)) return b.convert(result, x.type);
  const whole = b.apply(ops.nearbyint(), result);
  return b.convert(b.map(ops.clip(), whole, ...limitsOf(x.type)), x.type);
}

/** Puts `value` wherever a crop reaches outside the input. */
function extrapolate(
  b: Builder,
  y: Instruction,
  how: Interpolation,
  along: AxisResize,
  value: number,
): Instruction {
  if ((along.region ?? []).every((end) => end >= 0 && end <= 1)) return y;
  const lens = [along.to, ...repeat(1, y.ndim - along.axis - 1)];
  const outside = table(b, "bool_type", lens, ["outside", how, along], () =>
    tabulate(along.to, (i) => {
      const at = sourceCoordinate(how, along, i);
      return Number(at < 0 || at > along.from - 1);
    }),
  );
  return b.map(ops.where(), outside, value, y);
}

/** Resizes one axis after another, by broadcasting, `gather` or `resample`. */
export function resizeAxes(
  b: Builder,
  x: Instruction,
  how: Interpolation,
  axes: readonly AxisResize[],
  outsideValue = 0,
): Instruction {
  const lens = x.lens.map((len, axis) => axes.find((it) => it.axis === axis)?.to ?? len);
  if (lens.includes(0)) return b.tensor(x.type, [], lens);
  // Shrinking first keeps the intermediates small. Inner axes are slowest, so they go early.
  const order = axes.filter(changesAxis).sort((p, q) => p.scale - q.scale || q.axis - p.axis);
  if (order.length === 0) return x;
  const resized = (how.mode === "nearest" ? nearest : filtered)(b, x, how, order);
  return order.reduce((y, along) => extrapolate(b, y, how, along, outsideValue), resized);
}

export function decomposeResize(
  b: Builder,
  { attrs, inputs }: Instruction<ops.ResizeAttrs>,
): Instruction | undefined {
  if (inputs.length > 1) return undefined;
  const [x] = inputs;
  return resizeAxes(b, x, ops.resizeInterpolation(attrs), ops.resizedAxes(attrs, x.lens));
}
