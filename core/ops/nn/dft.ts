import { Argument } from "../../ir/argument.ts";
import { defineOperator } from "../../ir/operation.ts";
import { fail } from "../../util/errors.ts";
import { braces, product } from "../../util/lists.ts";
import { bool, int } from "../attributes.ts";
import { type Complex, clear, complexZeros, fourierTransform, swapped } from "../reference/fft.ts";

/** Fills in the upper half of a real signal's spectrum from the lower. */
function mirror({ real, imaginary }: Complex): void {
  for (let k = 1; 2 * k < real.length; k++) {
    real[real.length - k] = real[k];
    imaginary[real.length - k] = -imaginary[k];
  }
}

/**
 * Transforms [...any, samples, parts], cut or padded with zeros to `length`. The last axis holds a
 * real part, or a real and an imaginary part. `onesided` keeps half of a spectrum; with `inverse`,
 * it takes such a half and gives a real signal.
 *
 * It stays in doubles on every target. A float32 product with the basis would be faster, but
 * cancels faint bins to exactly 0, where a model that takes their phase divides 0 by 0.
 */
export const dft = defineOperator("dft", {
  attrs: { length: int(1), inverse: bool(), onesided: bool() },
  arity: 1,
  shape({ length, inverse, onesided }, [x]) {
    if (x.ndim < 2 || ![1, 2].includes(x.lens[x.ndim - 1])) {
      fail(`${braces(x.lens)} is not a signal: its last axis must have length 1 or 2`);
    }
    if (length < 1) fail(`the length must be positive, but is ${length}`);
    const bins = onesided && !inverse ? Math.floor(length / 2) + 1 : length;
    return x.withLens([...x.lens.slice(0, -2), bins, onesided && inverse ? 1 : 2]);
  },
  compute({ length, inverse, onesided }, [x], { shape }) {
    const [samples, parts] = x.shape.lens.slice(-2);
    const [bins, resultParts] = shape.lens.slice(-2);
    const [values, result] = [x.numbers(), Argument.zeros(shape.withType("double_type"))];
    const transform = fourierTransform(length);
    const signal = complexZeros(length);
    const { real, imaginary } = signal;
    const divisor = inverse ? length : 1;
    for (let row = 0; row < product(shape.lens.slice(0, -2)); row++) {
      clear(signal);
      for (let i = 0; i < Math.min(samples, length); i++) {
        real[i] = values[(row * samples + i) * parts];
        if (parts === 2) imaginary[i] = values[(row * samples + i) * 2 + 1];
      }
      if (inverse && onesided) mirror(signal);
      transform(inverse ? swapped(signal) : signal);
      for (let i = 0; i < bins; i++) {
        result.data[(row * bins + i) * resultParts] = real[i] / divisor;
        if (resultParts === 2) result.data[(row * bins + i) * 2 + 1] = imaginary[i] / divisor;
      }
    }
    return Argument.from(shape, result.data);
  },
});
