import type { Window } from "../../../ops/nn/window.ts";
import { type Code, LARGEST_INDEX, plus, unsigned } from "../wgsl/code.ts";
import type { Shader } from "../wgsl/shader.ts";

/** Whether positions in the padded input are small enough for a shader to count. */
export function isAddressable({ input, stride, dilation, before, after }: Window): boolean {
  // With ceil_mode, the last window may pass the padding by up to a stride.
  const ends = input.map((len, axis) => before[axis] + len + after[axis] + stride[axis]);
  return Math.max(...ends, ...dilation) <= LARGEST_INDEX;
}

/** A sliding window in a shader. Indices are unsigned, so one in the leading padding is huge. */
export class WindowCode {
  private readonly input: Code[];

  constructor(
    private readonly shader: Shader,
    private readonly window: Window,
  ) {
    this.input = window.input.map((len) => shader.parameter(len));
  }

  /** The loops' bounds are in the source, so that a compiler can unroll them. */
  forEachTap(body: (tap: Code[]) => void, outer: Code[] = []): void {
    const taps = this.window.kernel[outer.length];
    const inner = (i: Code): void => this.forEachTap(body, [...outer, i]);
    if (taps === undefined) body(outer);
    else if (taps === 1) inner("0u");
    else this.shader.for("0u", unsigned(taps), 1, inner);
  }

  /** The input pixel that a tap reads for an output pixel. */
  source(pixel: readonly Code[], tap: readonly Code[]): Code[] {
    const { stride, dilation, before } = this.window;
    return pixel.map((i, axis) => {
      const [step, spacing, border] = [stride, dilation, before].map((it) => unsigned(it[axis]));
      const padded = this.shader.let(`${i} * ${step} + ${tap[axis]} * ${spacing}`);
      return before[axis] === 0 ? padded : this.shader.let(`${padded} - ${border}`);
    });
  }

  /** Whether a source pixel is in the input. Undefined where all are. */
  inside(source: readonly Code[]): Code | undefined {
    const { input, output, kernel, stride, dilation, before } = this.window;
    const tests = source.flatMap((i, axis) => {
      const last = (output[axis] - 1) * stride[axis] + (kernel[axis] - 1) * dilation[axis];
      return before[axis] > 0 || last >= input[axis] ? [`(${i} < ${this.input[axis]})`] : [];
    });
    return tests.length > 0 ? this.shader.let(tests.join(" & ")) : undefined;
  }

  /** Whether a source pixel is in the input or its padding, and not past it by `ceil_mode`. */
  insidePadding(source: readonly Code[]): Code {
    const { before, after } = this.window;
    const tests = source.map((i, axis) => {
      const paddedLength = plus(this.input[axis], before[axis] + after[axis]);
      return `(${plus(i, before[axis])} < ${paddedLength})`;
    });
    return tests.join(" & ");
  }
}
