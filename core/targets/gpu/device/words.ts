/**
 * How tensors lie in device memory. WGSL has only 32-bit storage, so a narrower element takes a word
 * to itself, and neighbours can be written without atomics. A 64-bit element takes two, low first.
 */
import {
  bytesOf,
  type DType,
  type NumberArray,
  TYPES,
  type TypedArray,
} from "../../../ir/dtype.ts";

export const WORD_BYTES = 4;

export function wordsPerElement(type: DType): 1 | 2 {
  return TYPES[type].bytes === 8 ? 2 : 1;
}

export function deviceBytes(type: DType, elements: number): number {
  return elements * wordsPerElement(type) * WORD_BYTES;
}

/** Elements as the device holds them. It may share their memory. */
export function toWords(data: TypedArray): Uint8Array {
  return bytesOf(data.BYTES_PER_ELEMENT < WORD_BYTES ? new Int32Array(data as NumberArray) : data);
}

/** Fills `target` with the elements that `words` holds. */
export function fromWords(words: ArrayBuffer, target: TypedArray): void {
  if (target.BYTES_PER_ELEMENT < WORD_BYTES) (target as NumberArray).set(new Int32Array(words));
  else bytesOf(target).set(new Uint8Array(words));
}
