// The hot loops of the `ref` target: plain scalar code over doubles, sharing nothing with `cpu`.

export const heapBase: usize = __heap_base;

function at(array: usize, index: i32): f64 {
  return load<f64>(array + <usize>index * 8);
}

function put(array: usize, index: i32, value: f64): void {
  store<f64>(array + <usize>index * 8, value);
}

function intAt(array: usize, index: i32): i32 {
  return load<i32>(array + <usize>index * 4);
}

/** c[m, n] = Σ a[m, k] · b[k, n], for each of `batches` matrices. c starts as zeros. */
export function dot(c: usize, a: usize, b: usize, batches: i32, m: i32, k: i32, n: i32): void {
  for (let row = 0; row < batches * m; row++) {
    const batch = row / m;
    for (let inner = 0; inner < k; inner++) {
      const left = at(a, row * k + inner);
      const right = (batch * k + inner) * n;
      for (let column = 0; column < n; column++) {
        put(c, row * n + column, at(c, row * n + column) + left * at(b, right + column));
      }
    }
  }
}

/**
 * One group of one image. `windows[tap, pixel]` is the input pixel that a tap reads for an output
 * pixel, or negative for padding. y starts as zeros.
 */
export function convolution(
  y: usize,
  x: usize,
  w: usize,
  windows: usize,
  filters: i32,
  channels: i32,
  taps: i32,
  inPixels: i32,
  outPixels: i32,
): void {
  for (let filter = 0; filter < filters; filter++) {
    for (let channel = 0; channel < channels; channel++) {
      for (let tap = 0; tap < taps; tap++) {
        const weight = at(w, (filter * channels + channel) * taps + tap);
        for (let pixel = 0; pixel < outPixels; pixel++) {
          const source = intAt(windows, tap * outPixels + pixel);
          const value = source < 0 ? 0 : at(x, channel * inPixels + source);
          const target = filter * outPixels + pixel;
          put(y, target, at(y, target) + weight * value);
        }
      }
    }
  }
}

/**
 * The transpose of `convolution`: each element of x is spread over its window of y. Weights are
 * [channels, filters, taps].
 */
export function convolutionBackwards(
  y: usize,
  x: usize,
  w: usize,
  windows: usize,
  filters: i32,
  channels: i32,
  taps: i32,
  inPixels: i32,
  outPixels: i32,
): void {
  for (let filter = 0; filter < filters; filter++) {
    for (let channel = 0; channel < channels; channel++) {
      for (let tap = 0; tap < taps; tap++) {
        const weight = at(w, (channel * filters + filter) * taps + tap);
        for (let pixel = 0; pixel < inPixels; pixel++) {
          const reached = intAt(windows, tap * inPixels + pixel);
          if (reached < 0) continue;
          const target = filter * outPixels + reached;
          put(y, target, at(y, target) + weight * at(x, channel * inPixels + pixel));
        }
      }
    }
  }
}

enum Fold {
  Sum,
  Product,
  Min,
  Max,
}

function identityOf(fold: Fold): f64 {
  if (fold === Fold.Sum) return 0;
  if (fold === Fold.Product) return 1;
  return fold === Fold.Min ? Infinity : -Infinity;
}

function combine(fold: Fold, total: f64, value: f64): f64 {
  if (fold === Fold.Sum) return total + value;
  if (fold === Fold.Product) return total * value;
  return fold === Fold.Min ? min(total, value) : max(total, value);
}

/** Folds each window of each plane, leaving out padding. `windows` is as for `convolution`. */
export function pool(
  y: usize,
  x: usize,
  windows: usize,
  fold: Fold,
  planes: i32,
  taps: i32,
  inPixels: i32,
  outPixels: i32,
): void {
  for (let plane = 0; plane < planes; plane++) {
    for (let pixel = 0; pixel < outPixels; pixel++) {
      let total = identityOf(fold);
      for (let tap = 0; tap < taps; tap++) {
        const source = intAt(windows, tap * outPixels + pixel);
        if (source >= 0) total = combine(fold, total, at(x, plane * inPixels + source));
      }
      put(y, plane * outPixels + pixel, total);
    }
  }
}

/** Folds each row of x[rows, length]. */
export function reduce(y: usize, x: usize, fold: Fold, rows: i32, length: i32): void {
  for (let row = 0; row < rows; row++) {
    let total = identityOf(fold);
    for (let i = 0; i < length; i++) total = combine(fold, total, at(x, row * length + i));
    put(y, row, total);
  }
}
