/** Clipping that loses the least information, as TensorRT introduced it. */

/** The count that an empty bin is taken to hold, which keeps the divergence finite. */
const TRACE = 1e-4;

/** The bins about zero, as a start and an end, that `levels` levels represent best. */
export function entropyWindow(counts: Float64Array, levels: number): [number, number] {
  const below = new Float64Array(counts.length + 1);
  for (let i = 0; i < counts.length; i++) below[i + 1] = below[i] + counts[i];
  const middle = counts.length >> 1;
  let best: [number, number] = [0, counts.length];
  let least = Infinity;
  for (let reach = levels >> 1; reach <= middle; reach++) {
    const [start, end] = [middle - reach, Math.min(middle + reach + 1, counts.length)];
    const window = counts.subarray(start, end);
    const clipped = window.slice();
    clipped[0] += below[start];
    clipped[clipped.length - 1] += below[counts.length] - below[end];
    const loss = divergence(clipped, coarsened(window, clipped, levels));
    if (loss < least) [least, best] = [loss, [start, end]];
  }
  return best;
}

/** Each level's count, shared among its occupied bins. The last level takes in the remainder. */
function coarsened(window: Float64Array, clipped: Float64Array, levels: number): Float64Array {
  const width = Math.floor(window.length / levels);
  const result = new Float64Array(window.length);
  for (let level = 0; level < levels; level++) {
    const [start, end] = [level * width, (level + 1) * width];
    let [total, occupied] = [0, 0];
    for (let i = start; i < (level === levels - 1 ? window.length : end); i++) total += window[i];
    for (let i = start; i < end; i++) if (clipped[i] > 0) occupied++;
    if (occupied > 0) result.fill(Math.floor(total / occupied), start, end);
  }
  return result;
}

/** Kullback and Leibler's, of two lists of counts. */
function divergence(p: Float64Array, q: Float64Array): number {
  let [pTotal, qTotal, total] = [0, 0, 0];
  for (let i = 0; i < p.length; i++) {
    const [a, b] = [p[i] || TRACE, q[i] || TRACE];
    pTotal += a;
    qTotal += b;
    if (a !== b) total += a * Math.log(a / b);
  }
  return qTotal < 1 ? Infinity : total / pTotal + Math.log(qTotal / pTotal);
}
