/** The values that a quantized type can stand for, and weights rounded to them. */
import { Argument } from "../ir/argument.ts";
import { limitsOf } from "../ir/dtype.ts";
import { roundHalfToEven } from "../ir/minifloat.ts";
import { clamp, product } from "../util/lists.ts";
import { isSentinel, type Range } from "./calibration/statistics.ts";

type QuantizedType = "int8_type" | "uint8_type" | "uint4_type" | "fp8e4m3fn_type";

export interface Grid {
  readonly scale: number;
  readonly zeroPoint: number;
}

/** The smallest normal float32. A scale below it would be flushed to zero. */
const SMALLEST_SCALE = 2 ** -126;

function scaleOf(span: number, steps: number): number {
  return span > 0 ? Math.max(Math.fround(span / steps), SMALLEST_SCALE) : 1;
}

/** It covers the range, and holds zero exactly, as padding needs. */
export function gridFor(range: Range, type: QuantizedType, symmetric = false): Grid {
  const [low, high] = [Math.min(range[0], 0), Math.max(range[1], 0)];
  const [lowest, highest] = limitsOf(type).map(Number);
  if (symmetric || type === "fp8e4m3fn_type") {
    const zeroPoint = type === "uint8_type" ? 128 : 0;
    return { scale: scaleOf(Math.max(-low, high), highest - zeroPoint), zeroPoint };
  }
  const scale = scaleOf(high - low, highest - lowest);
  return { scale, zeroPoint: clamp(Math.round(lowest - low / scale), lowest, highest) };
}

export interface WeightFormat {
  readonly type: "int8_type" | "fp8e4m3fn_type";
  /** The axis that has a scale for each position. Without it, there is one scale. */
  readonly axis?: number;
  /** The value that the largest weight becomes. By default, the type's highest. */
  readonly highest?: number;
}

export function hasSentinel(weights: Argument): boolean {
  const values = weights.numbers();
  for (let i = 0; i < values.length; i++) if (isSentinel(values[i])) return true;
  return false;
}

/** Symmetric scales, so that every zero point is 0. */
export function weightScales(weights: Argument, format: WeightFormat): Float32Array {
  const values = weights.numbers();
  const [channels, run] = runsOf(weights, format.axis);
  const largest = new Float32Array(channels);
  for (let i = 0; i < values.length; ) {
    for (let channel = 0; channel < channels; channel++) {
      for (const end = i + run; i < end; i++) {
        largest[channel] = Math.max(largest[channel], Math.abs(values[i]));
      }
    }
  }
  return largest.map((it) => scaleOf(it, format.highest ?? Number(limitsOf(format.type)[1])));
}

export function roundWeights(
  weights: Argument,
  scales: ArrayLike<number>,
  { type, axis }: WeightFormat,
): Argument {
  const values = weights.numbers();
  const [channels, run] = runsOf(weights, axis);
  const steps =
    type === "int8_type" ? new Int8Array(values.length) : new Float32Array(values.length);
  const round = type === "int8_type" ? roundHalfToEven : Number;
  for (let i = 0; i < values.length; ) {
    for (let channel = 0; channel < channels; channel++) {
      for (const end = i + run; i < end; i++) steps[i] = round(values[i] / scales[channel]);
    }
  }
  const shape = weights.shape.withType(type).asStandard();
  return type === "int8_type" ? new Argument(shape, steps) : Argument.from(shape, steps);
}

/** How many channels there are, and how many elements in a row belong to one. */
function runsOf({ shape }: Argument, axis: number | undefined): [number, number] {
  if (axis === undefined) return [1, shape.elements];
  return [shape.lens[axis], product(shape.lens.slice(axis + 1))];
}
