import type { Window } from "../../../ops/nn/window.ts";
import type { Code, Shader } from "../wgsl/shader.ts";

/** The order of axes, for images of this rank, in which channels lie together. */

/** A sliding window in a shader. Indices are unsigned, so one in the leading padding is huge. */
export class WindowCode {
  private readonly input: Code[];

  constructor(
    private readonly shader: Shader,
    readonly window: Window,
  ) {
    this.input = window.input.map((len) => shader.parameter(len));
  }

  /** The loops' bounds are in the source, so that a compiler can unroll them. */
  forEachTap(body: (tap: Code[]) => void, outer: Code[] = []): void {
    const taps = this.window.kernel[outer.length];
    const inner = (i: Code): void => this.forEachTap(body, [...outer, i]);
    if (taps === undefined) body(outer);
    else if (taps === 1) inner("0u");
    else this.shader.for("0u", `${taps}u`, 1, inner);
  }

  /** The input pixel that a tap reads for an output pixel. */
  source(pixel: readonly Code[], tap: readonly Code[]): Code[] {
    const { stride, dilation, before } = this.window;
    return pixel.map((i, axis) => {
      const padded = this.shader.let(`${i} * ${stride[axis]} + ${tap[axis]} * ${dilation[axis]}`);
      return before[axis] === 0 ? padded : this.shader.let(`${padded} - ${before[axis]}`);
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
    const tests = source.map(
      (i, axis) => `(${i} + ${before[axis]} < ${this.input[axis]} + ${before[axis] + after[axis]})`,
    );
    return tests.join(" & ");
  }
}

/** `value` where the condition holds or is absent. */
export function masked(value: Code, condition: Code | undefined, otherwise = "0"): Code {
  return condition ? `select(${otherwise}, ${value}, ${condition})` : value;
}
