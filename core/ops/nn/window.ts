/** The geometry of a window that slides over spatial axes, for convolution and pooling. */
import { Argument } from "../../ir/argument.ts";
import type { Attribute } from "../../ir/attribute.ts";
import { forEachIndex } from "../../ir/indexing.ts";
import { type Lens, Shape, standardStrides } from "../../ir/shape.ts";
import { fail } from "../../util/errors.ts";
import { braces, ceilDiv } from "../../util/lists.ts";
import { enumeration } from "../attributes.ts";

export type PaddingMode = "default" | "same_lower" | "same_upper";

export function paddingMode(): Attribute<PaddingMode> {
  return enumeration(["default", "same_lower", "same_upper"]);
}

/** Each list has an entry for each spatial axis. */
export interface Window {
  readonly input: Lens;
  readonly output: Lens;
  readonly kernel: Lens;
  readonly stride: Lens;
  readonly dilation: Lens;
  readonly before: Lens;
  readonly after: Lens;
}

export interface WindowAttrs {
  /** All leading amounts, then all trailing. */
  readonly padding: Lens;
  readonly padding_mode: PaddingMode;
  readonly stride: Lens;
  readonly dilation: Lens;
  readonly ceil_mode?: boolean;
}

function checkGeometry(kernel: Lens, { padding, stride, dilation }: WindowAttrs): void {
  if ([...kernel, ...stride, ...dilation].some((it) => it < 1) || padding.some((it) => it < 0)) {
    fail("kernel sizes, strides and dilations must be positive, and padding not negative");
  }
}

export function slideWindow(input: Lens, kernel: Lens, attrs: WindowAttrs): Window {
  const { padding, padding_mode, stride, dilation } = attrs;
  checkGeometry(kernel, attrs);
  const [output, before, after]: number[][] = [[], [], []];
  input.forEach((len, i) => {
    const reach = (kernel[i] - 1) * dilation[i] + 1;
    const same = Math.max((ceilDiv(len, stride[i]) - 1) * stride[i] + reach - len, 0);
    const half = padding_mode === "same_lower" ? Math.ceil(same / 2) : Math.floor(same / 2);
    before[i] = padding_mode === "default" ? padding[i] : half;
    after[i] = padding_mode === "default" ? padding[input.length + i] : same - half;
    const steps = (len + before[i] + after[i] - reach) / stride[i];
    output[i] = (attrs.ceil_mode ? Math.ceil(steps) : Math.floor(steps)) + 1;
    // Rounding up may not add a window that starts past the input.
    if (attrs.ceil_mode && (output[i] - 1) * stride[i] >= len + before[i]) output[i]--;
    if (output[i] < (len === 0 ? 0 : 1)) {
      fail(`a window of ${braces(kernel)} does not fit an input of ${braces(input)}`);
    }
  });
  return { input, output, kernel, stride, dilation, before, after };
}

/** The window that leads to `output`: a transposed convolution runs it backwards, to its `input`. */
export function transposedWindow(output: Lens, kernel: Lens, attrs: WindowAttrs): Window {
  const { padding, padding_mode, stride, dilation } = attrs;
  checkGeometry(kernel, attrs);
  if (padding_mode !== "default") {
    const stretched = output.map((len, i) => len * stride[i]);
    return slideWindow(stretched, kernel, attrs);
  }
  const [before, after] = [padding.slice(0, output.length), padding.slice(output.length)];
  const input = output.map(
    (len, i) => (len - 1) * stride[i] + (kernel[i] - 1) * dilation[i] + 1 - before[i] - after[i],
  );
  if (input.some((len) => len < 0)) fail(`padding ${braces(padding)} leaves no result`);
  return { input, output, kernel, stride, dilation, before, after };
}

export const IN_PADDING = -1;
/** Only `ceil_mode` reaches past the padding. */
const PAST_PADDING = -2;

/** For each tap and then each output pixel, the input pixel that it reads. */
export function windowTable(window: Window): Int32Array {
  const { input, output, kernel, stride, dilation, before, after } = window;
  const table = Argument.zeros(new Shape("int32_type", [...kernel, ...output])).data as Int32Array;
  const strides = standardStrides(input);
  const rank = input.length;
  forEachIndex([...kernel, ...output], (index, position) => {
    let source = 0;
    let outside = 0;
    for (let i = 0; i < rank; i++) {
      const at = index[rank + i] * stride[i] + index[i] * dilation[i] - before[i];
      if (at >= input[i] + after[i]) outside = PAST_PADDING;
      else if (at < 0 || at >= input[i]) outside ||= IN_PADDING;
      source += at * strides[i];
    }
    table[position] = outside || source;
  });
  return table;
}
