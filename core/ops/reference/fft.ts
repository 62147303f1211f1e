/** The discrete Fourier transform of any length, in doubles and in O(n log n). */

export interface Complex {
  readonly real: Float64Array;
  readonly imaginary: Float64Array;
}

/** It works in place, since an STFT has thousands of signals too short to repay an allocation. */
export type Transform = (signal: Complex) => void;

export function complexZeros(length: number): Complex {
  return { real: new Float64Array(length), imaginary: new Float64Array(length) };
}

export function clear({ real, imaginary }: Complex): void {
  real.fill(0);
  imaginary.fill(0);
}

/** exp(−2πi · turns(k)) for each k. */
function phases(length: number, turns: (k: number) => number): Complex {
  const angles = Float64Array.from({ length }, (_, k) => -2 * Math.PI * turns(k));
  return { real: angles.map(Math.cos), imaginary: angles.map(Math.sin) };
}

/** A view with the parts exchanged, whose forward transform is the signal's inverse one. */
export function swapped({ real, imaginary }: Complex): Complex {
  return { real: imaginary, imaginary: real };
}

/** `to = a · b`, over the length of b. */
function multiply(to: Complex, a: Complex, b: Complex): void {
  for (let k = 0; k < b.real.length; k++) {
    const real = a.real[k] * b.real[k] - a.imaginary[k] * b.imaginary[k];
    to.imaginary[k] = a.real[k] * b.imaginary[k] + a.imaginary[k] * b.real[k];
    to.real[k] = real;
  }
}

/** One round of butterflies, in Stockham's ordering, which needs no bit reversal. */
function butterflies(to: Complex, from: Complex, twiddles: Complex, run: number): void {
  const half = twiddles.real.length;
  for (let i = 0; i < half; i++) {
    const turn = i & -run;
    const real = from.real[i] - from.real[i + half];
    const imaginary = from.imaginary[i] - from.imaginary[i + half];
    const cos = twiddles.real[turn];
    const sin = twiddles.imaginary[turn];
    to.real[i + turn] = from.real[i] + from.real[i + half];
    to.imaginary[i + turn] = from.imaginary[i] + from.imaginary[i + half];
    to.real[i + turn + run] = real * cos - imaginary * sin;
    to.imaginary[i + turn + run] = real * sin + imaginary * cos;
  }
}

function powerOfTwo(length: number): Transform {
  const twiddles = phases(length >> 1, (k) => k / length);
  const spare = complexZeros(length);
  return (signal) => {
    let from = signal;
    for (let run = 1; run < length; run *= 2) {
      const to = from === signal ? spare : signal;
      butterflies(to, from, twiddles, run);
      from = to;
    }
    if (from === signal) return;
    signal.real.set(from.real);
    signal.imaginary.set(from.imaginary);
  };
}

/** Bluestein's method: a convolution with a chirp, done at a length that is a power of two. */
function anyLength(length: number): Transform {
  const padded = 2 ** Math.ceil(Math.log2(2 * length));
  const transform = powerOfTwo(padded);
  const chirp = phases(length, (k) => ((k * k) % (2 * length)) / (2 * length));
  const [filter, work] = [complexZeros(padded), complexZeros(padded)];
  for (let k = 1 - length; k < length; k++) {
    filter.real[(k + padded) % padded] = chirp.real[Math.abs(k)] / padded;
    filter.imaginary[(k + padded) % padded] = -chirp.imaginary[Math.abs(k)] / padded;
  }
  transform(filter);
  return (signal) => {
    clear(work);
    multiply(work, signal, chirp);
    transform(work);
    multiply(work, work, filter);
    transform(swapped(work));
    multiply(signal, work, chirp);
  };
}

/** The forward transform for signals of one length. */
export function fourierTransform(length: number): Transform {
  return (length & (length - 1)) === 0 ? powerOfTwo(length) : anyLength(length);
}
