/** Fourier transforms, windows and mel filters. */

import type { DType } from "../../../../ir/dtype.ts";
import type { Instruction } from "../../../../ir/instruction.ts";
import type { Builder } from "../../../../ops/builder.ts";
import * as ops from "../../../../ops/index.ts";
import { table, tabulate, windowPositions } from "../../../../ops/nn/decompositions/tables.ts";
import { checkLens, checkRank } from "../../../../ops/nn/operands.ts";
import { fail } from "../../../../util/errors.ts";
import { range, sum } from "../../../../util/lists.ts";
import type { ModelNode, OperatorImporter, OperatorTable } from "../../../node.ts";
import { checkedAxis } from "../../../shared/axes.ts";
import { moveAxis } from "../../../shared/layout.ts";
import { shapeWithinLimits } from "../../../shared/reader/limits.ts";
import { elementTypeOf } from "../../types.ts";

/** The mel scale is near linear below this frequency, and logarithmic above it. */
const MEL_KNEE_HERTZ = 700;

function outputType(node: ModelNode): DType {
  return elementTypeOf(node.number("output_datatype", 1));
}

function fourier(node: ModelNode, b: Builder): Instruction {
  const x = node.input(0);
  const stated = node.opset < 20 ? node.number("axis", 1) : (node.optionalList(2)?.[0] ?? -2);
  const axis = checkedAxis(stated, x.ndim);
  if (axis === x.ndim - 1) fail("the last axis holds the real and imaginary parts");
  const [inverse, onesided] = [node.flag("inverse"), node.flag("onesided")];
  const samples = x.lens[axis];
  const length = node.optionalList(1)?.[0] ?? (inverse && onesided ? 2 * (samples - 1) : samples);
  const result = b.apply(ops.dft({ length, inverse, onesided }), moveAxis(b, x, axis, x.ndim - 2));
  return moveAxis(b, result, x.ndim - 2, axis);
}

function shortTimeFourier(node: ModelNode, b: Builder): Instruction {
  const given = node.input(0);
  const signal = given.ndim === 2 ? b.reshape(given, [...given.lens, 1]) : given;
  checkRank("the signal", signal, 3);
  const [step, window, samples] = [node.constantNumber(1), node.optionalInput(2), signal.lens[1]];
  const length = node.optionalList(3)?.[0] ?? window?.lens[0] ?? samples;
  if (step < 1 || length < 1 || length > samples) {
    fail(`frames of ${length} with a step of ${step} do not fit a signal of ${samples}`);
  }
  const positions = windowPositions(b, [Math.floor((samples - length) / step) + 1, length], step);
  let frames = b.apply(ops.gather({ axis: 1 }), signal, positions);
  if (window) {
    checkLens("the window", window, [length]);
    frames = b.mul(frames, b.reshape(window, [length, 1]));
  }
  return b.apply(ops.dft({ length, onesided: node.flag("onesided", true) }), frames);
}

/** Σ coefficient[k] · cos(2π k n / period) */
function cosineWindow(coefficientsOf: (node: ModelNode) => number[]): OperatorImporter {
  return (node, b) => {
    const size = node.constantNumber(0);
    const { type, lens } = shapeWithinLimits(outputType(node), [size]);
    const period = node.flag("periodic", true) ? size : size - 1;
    const coefficients = coefficientsOf(node);
    const valueAt = (n: number): number =>
      sum(coefficients.map((weight, k) => weight * Math.cos((2 * Math.PI * k * n) / period)));
    const recipe = ["window", period, coefficients];
    return table(b, type, lens, recipe, () => tabulate(size, valueAt));
  };
}

/** Triangles between spectrogram bins that are evenly spaced in pitch. */
function melWeights(node: ModelNode, b: Builder): Instruction {
  const settings = range(5).map((i) => node.constantNumber(i));
  const [filters, length, sampleRate, ...edges] = settings;
  const bins = Math.floor(length / 2) + 1;
  const binOf = (hertz: number): number => Math.floor(((length + 1) * hertz) / sampleRate);
  if (filters < 0 || length < 0 || !edges.every((it) => binOf(it) >= 0 && binOf(it) < bins)) {
    fail(`edges of ${edges.join(" and ")} Hz do not suit a sample rate of ${sampleRate}`);
  }
  const [low, high] = edges.map((hertz) => Math.log1p(hertz / MEL_KNEE_HERTZ));
  const corner = (i: number): number =>
    binOf(MEL_KNEE_HERTZ * Math.expm1(low + (i * (high - low)) / (filters + 2)));
  const { type, lens } = shapeWithinLimits(outputType(node), [bins, filters]);
  return table(b, type, lens, ["mel", settings], () =>
    tabulate(bins * filters, (i) => {
      const [bin, filter] = [Math.floor(i / filters), i % filters];
      const [left, peak, right] = range(filter, filter + 3).map(corner);
      if (bin === peak) return 1;
      const height = bin < peak ? (bin - left) / (peak - left) : (right - bin) / (right - peak);
      return Math.max(height, 0);
    }),
  );
}

export const signalOperators: OperatorTable = {
  DFT: fourier,
  STFT: shortTimeFourier,
  BlackmanWindow: cosineWindow(() => [0.42, -0.5, 0.08]),
  HannWindow: cosineWindow(() => [0.5, -0.5]),
  HammingWindow: cosineWindow((node) =>
    node.opset < 29
      ? [25 / 46, -21 / 46]
      : [node.number("alpha", 0.54), -node.number("beta", 0.46)],
  ),
  MelWeightMatrix: melWeights,
};
