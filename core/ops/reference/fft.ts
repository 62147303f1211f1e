/** The discrete Fourier transform of any length, in doubles and in O(n log n). */

export interface Complex {
  readonly real: Float64Array;
  readonly imaginary: Float64Array;
}

export function complexZeros(length: number): Complex {
  return { real: new Float64Array(length), imaginary: new Float64Array(length) };
}

/** exp(−2πi · turns(k)) for each k. */
function phases(length: number, turns: (k: number) => number): Complex {
  const angles = Float64Array.from({ length }, (_, k) => -2 * Math.PI * turns(k));
  return { real: angles.map(Math.cos), imaginary: angles.map(Math.sin) };
}

/** Exchanging the parts before and after a transform reverses its direction. */
export function swapped({ real, imaginary }: Complex): Complex {
  return { real: imaginary, imaginary: real };
}

/** a · b over the length of b, followed by zeros up to `length`. */
function times(a: Complex, b: Complex, length = b.real.length): Complex {
  const result = complexZeros(length);
  for (let k = 0; k < b.real.length; k++) {
    result.real[k] = a.real[k] * b.real[k] - a.imaginary[k] * b.imaginary[k];
    result.imaginary[k] = a.real[k] * b.imaginary[k] + a.imaginary[k] * b.real[k];
  }
  return result;
}

export type Transform = (signal: Complex) => Complex;

/** Stockham's ordering, which needs no bit reversal. */
function powerOfTwo(length: number): Transform {
  const half = length / 2;
  const twiddles = phases(half, (k) => k / length);
  return (signal) => {
    let from = signal;
    for (let run = 1; run < length; run *= 2) {
      const to = complexZeros(length);
      for (let i = 0; i < half; i++) {
        const turn = i - (i % run);
        const real = from.real[i] - from.real[i + half];
        const imaginary = from.imaginary[i] - from.imaginary[i + half];
        const [cos, sin] = [twiddles.real[turn], twiddles.imaginary[turn]];
        to.real[i + turn] = from.real[i] + from.real[i + half];
        to.imaginary[i + turn] = from.imaginary[i] + from.imaginary[i + half];
        to.real[i + turn + run] = real * cos - imaginary * sin;
        to.imaginary[i + turn + run] = real * sin + imaginary * cos;
      }
      from = to;
    }
    return from;
  };
}

/** Bluestein's method: a convolution with a chirp, done at a length that is a power of two. */
function anyLength(length: number): Transform {
  const padded = 2 ** Math.ceil(Math.log2(2 * length));
  const transform = powerOfTwo(padded);
  const chirp = phases(length, (k) => ((k * k) % (2 * length)) / (2 * length));
  const filter = complexZeros(padded);
  for (let k = 1 - length; k < length; k++) {
    filter.real[(k + padded) % padded] = chirp.real[Math.abs(k)] / padded;
    filter.imaginary[(k + padded) % padded] = -chirp.imaginary[Math.abs(k)] / padded;
  }
  const response = transform(filter);
  return (signal) => {
    const spectrum = times(transform(times(signal, chirp, padded)), response);
    return times(swapped(transform(swapped(spectrum))), chirp);
  };
}

/** The forward transform for signals of one length. */
export function fourierTransform(length: number): Transform {
  return (length & (length - 1)) === 0 ? powerOfTwo(length) : anyLength(length);
}
