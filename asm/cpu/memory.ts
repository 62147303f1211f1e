export function wordAt(array: usize, index: i32): i32 {
  return load<i32>(array + <usize>index * 4);
}

export function putWord(array: usize, index: i32, value: i32): void {
  store<i32>(array + <usize>index * 4, value);
}

export function ceilDiv(a: i32, b: i32): i32 {
  return (a + b - 1) / b;
}

/** Faster than `memory.copy`, which on shared memory calls out of WebAssembly to copy by words. */
export function copyBytes(to: usize, from: usize, bytes: usize): void {
  let done: usize = 0;
  for (; done + 32 <= bytes; done += 32) {
    v128.store(to + done, v128.load(from + done));
    v128.store(to + done, v128.load(from + done, 16), 16);
  }
  for (; done + 4 <= bytes; done += 4) store<u32>(to + done, load<u32>(from + done));
  for (; done < bytes; done++) store<u8>(to + done, load<u8>(from + done));
}

/** Transposes a block of 4 by 4 words. */
export function transposeBlock(to: usize, toStride: usize, from: usize, fromStride: usize): void {
  const a = v128.load(from);
  const b = v128.load(from + fromStride);
  const c = v128.load(from + 2 * fromStride);
  storeTransposed(to, toStride, a, b, c, v128.load(from + 3 * fromStride));
}

export function storeTransposed(
  to: usize,
  toStride: usize,
  a: v128,
  b: v128,
  c: v128,
  d: v128,
): void {
  const lowAB = i32x4.shuffle(a, b, 0, 4, 1, 5);
  const lowCD = i32x4.shuffle(c, d, 0, 4, 1, 5);
  const highAB = i32x4.shuffle(a, b, 2, 6, 3, 7);
  const highCD = i32x4.shuffle(c, d, 2, 6, 3, 7);
  v128.store(to, i64x2.shuffle(lowAB, lowCD, 0, 2));
  v128.store(to + toStride, i64x2.shuffle(lowAB, lowCD, 1, 3));
  v128.store(to + 2 * toStride, i64x2.shuffle(highAB, highCD, 0, 2));
  v128.store(to + 3 * toStride, i64x2.shuffle(highAB, highCD, 1, 3));
}
