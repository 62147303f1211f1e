/** Operators on sliding windows, as plain convolution, pooling and movement. */
import { isFloat } from "../../../ir/dtype.ts";
import type { Instruction } from "../../../ir/instruction.ts";
import type { AttrsOf } from "../../../ir/operation.ts";
import type { Lens } from "../../../ir/shape.ts";
import { ceilDiv, clamp, product, range, repeat } from "../../../util/lists.ts";
import type { Builder } from "../../builder.ts";
import * as ops from "../../index.ts";
import { arithmeticType } from "../../pointwise/define.ts";
import { transposedWindow, type Window } from "../window.ts";
import { table, tabulate, windowPositions } from "./tables.ts";

/** Strides and dilations spread a filter's weights out with zeros, which must stay affordable. */
const MOST_SPREAD_TAPS = 1 << 20;

/** Adds zeros around the axes that follow the first two. */
export function padSpatial(b: Builder, x: Instruction, before: Lens, after: Lens): Instruction {
  const pads = [0, 0, ...before, 0, 0, ...after];
  return pads.some((amount) => amount !== 0) ? b.apply(ops.pad({ pads }), x) : x;
}

/** One axis of a transposed convolution, split into a phase for each step of the stride. */
interface Phases {
  readonly count: number;
  readonly taps: number;
  readonly dilation: number;
  readonly before: number;
  readonly after: number;
  /** Where the result starts, once the phases are interleaved. */
  readonly start: number;
  /** The original tap behind a tap of a phase; one past the last where there is none. */
  source(phase: number, tap: number): number;
}

function phasesOf(window: Window, axis: number): Phases {
  const [stride, kernel] = [window.stride[axis], window.kernel[axis]];
  // With one phase the convolution can do the dilating. Otherwise the weights are spread out.
  const dilation = stride === 1 ? window.dilation[axis] : 1;
  const spread = window.dilation[axis] / dilation;
  const taps = ceilDiv((kernel - 1) * spread + 1, stride);
  const reach = (taps - 1) * dilation;
  const skipped = clamp(Math.floor(window.before[axis] / stride), 0, reach);
  const needed = ceilDiv(window.before[axis] + window.input[axis], stride);
  return {
    count: stride,
    taps,
    dilation,
    before: reach - skipped,
    after: Math.max(needed - window.output[axis], 0),
    start: window.before[axis] - skipped * stride,
    source(phase, tap) {
      const original = ((taps - 1 - tap) * stride + phase) / spread;
      return Number.isInteger(original) ? Math.min(original, kernel) : kernel;
    },
  };
}

/** [channels, filters of a group, ...kernel] to [filters × phases, channels of a group, ...taps]. */
function phaseWeights(b: Builder, w: Instruction, groups: number, axes: Phases[]): Instruction {
  const rank = axes.length;
  const split = axes.reduceRight(
    (weights, { count, taps, source }, axis) => {
      const sources = tabulate(count * taps, (i) => source(Math.floor(i / taps), i % taps));
      const recipe = ["phases", sources.join()];
      const indices = table(b, "int32_type", [count, taps], recipe, () => sources);
      return b.apply(ops.gather({ axis: 2 + axis }), weights, indices);
    },
    padSpatial(b, w, repeat(0, rank), repeat(1, rank)),
  );
  const channels = w.lens[0] / groups;
  const grouped = b.reshape(split, [groups, channels, ...split.lens.slice(1)]);
  const [phaseAxes, tapAxes] = [3, 4].map((first) => range(rank).map((i) => first + 2 * i));
  const filters = groups * w.lens[1] * product(axes.map(({ count }) => count));
  const ordered = b.transpose(grouped, [0, 2, ...phaseAxes, 1, ...tapAxes]);
  return b.reshape(ordered, [filters, channels, ...axes.map(({ taps }) => taps)]);
}

/**
 * y[q · stride + p] = Σ x[q − t] · w[t · stride + p], so each phase p is a convolution of stride 1.
 * They run as one, with a channel for each phase, and are then interleaved.
 */
export function decomposeConvolutionBackwards(
  b: Builder,
  { attrs, inputs: [x, w], lens, type }: Instruction<ops.ConvolutionAttrs>,
): Instruction | undefined {
  if (lens.includes(0) || x.shape.elements === 0) return b.scalar(type, 0, lens);
  const window = transposedWindow(x.lens.slice(2), w.lens.slice(2), attrs);
  const rank = x.ndim - 2;
  const axes = range(rank).map((axis) => phasesOf(window, axis));
  if (product(axes.map(({ count, taps }) => count * taps)) > MOST_SPREAD_TAPS) return undefined;
  const convolution = ops.convolution({
    padding: [...axes.map(({ before }) => before), ...axes.map(({ after }) => after)],
    stride: repeat(1, rank),
    dilation: axes.map(({ dilation }) => dilation),
    group: attrs.group,
  });
  const phases = b.apply(convolution, x, phaseWeights(b, w, attrs.group, axes));
  const [planes, positions] = [lens.slice(0, 2), phases.lens.slice(2)];
  const apart = b.reshape(phases, [...planes, ...window.stride, ...positions]);
  const order = range(rank).flatMap((axis) => [2 + rank + axis, 2 + axis]);
  const whole = b.reshape(b.transpose(apart, [0, 1, ...order]), [
    ...planes,
    ...positions.map((len, axis) => len * window.stride[axis]),
  ]);
  return axes.reduce((y, { start }, i) => b.slice(y, 2 + i, start, start + lens[2 + i]), whole);
}

export function decomposeIm2col(
  b: Builder,
  { attrs, inputs: [x, w], lens }: Instruction<ops.Im2colAttrs>,
): Instruction {
  const window = ops.convolutionWindow(attrs, x.lens, w.lens);
  const { output, kernel, stride, dilation } = window;
  const windows = output.reduceRight(
    (input, count, i) => {
      const positions = windowPositions(b, [count, kernel[i]], stride[i], dilation[i]);
      return b.apply(ops.gather({ axis: 2 + i }), input, positions);
    },
    padSpatial(b, x, window.before, window.after),
  );
  const [outputAxes, tapAxes] = [2, 3].map((first) => output.map((_, i) => first + 2 * i));
  return b.reshape(b.transpose(windows, [0, ...outputAxes, 1, ...tapAxes]), lens);
}

/** The mean of the squares is a pooling, with the channels as a spatial axis. */
export function decomposeLrn(
  b: Builder,
  ins: Instruction<AttrsOf<typeof ops.lrn>>,
): Instruction | undefined {
  if (!isFloat(ins.type)) return undefined;
  if (ins.shape.elements === 0) return ins.inputs[0];
  const { alpha, beta, bias, size } = ins.attrs;
  const x = b.convert(ins.inputs[0], arithmeticType(ins.type));
  const [batch, channels, ...image] = x.lens;
  const average = ops.pooling({
    lengths: [size, 1],
    padding: [Math.floor((size - 1) / 2), 0, Math.floor(size / 2), 0],
    count_include_pad: true,
  });
  const squares = b.reshape(b.mul(x, x), [batch, 1, channels, product(image)]);
  const energy = b.add(b.mul(b.reshape(b.apply(average, squares), x.lens), alpha), bias);
  return b.convert(b.mul(x, b.map(ops.pow(), energy, -beta)), ins.type);
}

/** With static shapes, a window over the whole image has a known size. */
export function decomposeGlobalPooling(
  b: Builder,
  { attrs, inputs: [x] }: Instruction<ops.PoolingAttrs>,
): Instruction | undefined {
  if (!attrs.dyn_global) return undefined;
  return b.apply(ops.pooling({ ...attrs, lengths: x.lens.slice(2), dyn_global: false }), x);
}
