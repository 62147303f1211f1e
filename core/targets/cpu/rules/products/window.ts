/** Sliding windows, as `Window` in `asm/cpu/window.ts` describes them. */
import { forEachIndex, offsetOf } from "../../../../ir/indexing.ts";
import { type Lens, Shape } from "../../../../ir/shape.ts";
import type { Window } from "../../../../ops/nn/window.ts";
import { repeat } from "../../../../util/lists.ts";
import { Tensor } from "../../../lowering/tensor.ts";
import type { Fields } from "../../kernel.ts";

export const MOST_SPATIAL_AXES = 3;
/** The table of addresses has a line for each. */
export const MOST_TAPS = 1 << 16;

type AxisField = "outputs" | "inputs" | "stride" | "before" | "bytes";

export interface TapSource {
  readonly window: Window;
  /** In bytes: from one image to the next, and then along each spatial axis. */
  readonly strides: Lens;
  /** The word that a tap reads outside the input, and for how many bytes. */
  readonly padding?: { readonly word: number; readonly bytes: number };
}

/** The rows of a matrix: a line of outputs, each reading one tap. */
export function matrixRows(rows: number, strideBytes: number): TapSource {
  const [ones, zeros] = [[1], [0]];
  const sizes = { input: [rows], output: [rows], kernel: ones, stride: ones, dilation: ones };
  return { window: { ...sizes, before: zeros, after: zeros }, strides: [0, strideBytes] };
}

export function leavesInput(
  { input, output, kernel, stride, dilation, before }: Window,
  i: number,
): boolean {
  const last = (output[i] - 1) * stride[i] + (kernel[i] - 1) * dilation[i] - before[i];
  return before[i] > 0 || last >= input[i];
}

/** As `Axis` in `asm/cpu/window.ts`. */
export function windowAxis(window: Window, i: number, bytes: number): Record<AxisField, number> {
  const { output, input, stride, before } = window;
  return { outputs: output[i], inputs: input[i], stride: stride[i], before: before[i], bytes };
}

export function paddingTensor({ word, bytes }: NonNullable<TapSource["padding"]>): Tensor {
  const shape = new Shape("int32_type", [2 ** Math.ceil(Math.log2(Math.max(bytes / 4, 1024)))]);
  return Tensor.ofConstant(shape, {
    key: `padding ${word} ${shape.bytes}`,
    bytes: shape.bytes,
    fill: (target) => new Int32Array(target.buffer, target.byteOffset, shape.elements).fill(word),
  });
}

export function windowFields({
  window,
  strides: [imageBytes, ...bytes],
  padding,
}: TapSource): Fields {
  const missing = MOST_SPATIAL_AXES - bytes.length;
  const unused = { outputs: 1, inputs: 1, stride: 1, before: 0, bytes: 0 };
  const axes = bytes.map((step, i) => windowAxis(window, i, step));
  const [z, y, x] = [...repeat(unused, missing), ...axes];
  const taps: number[][] = [];
  forEachIndex(window.kernel, (index) => {
    const shifts = index.map((tap, i) => tap * window.dilation[i]);
    taps.push([...repeat(0, missing), ...shifts, offsetOf(shifts, bytes)]);
  });
  const padded = padding && bytes.some((_, i) => leavesInput(window, i));
  return {
    imageBytes,
    z,
    y,
    x,
    tapCount: taps.length,
    taps,
    padding: padded ? paddingTensor(padding) : 0,
  };
}
