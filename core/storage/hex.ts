import { Argument } from "../ir/argument.ts";
import { bytesOf, isInteger, type TypedArray } from "../ir/dtype.ts";
import { fail } from "../util/errors.ts";

const DIGITS = new TextEncoder().encode("0123456789abcdef");

/**
 * Two lowercase digits for each byte of each integer, signed ones as two's complement. An element's
 * most significant byte comes first, or with `lsb` its least.
 */
export function toHexString(range: TypedArray | Argument, lsb = false): string {
  const integers = integersOf(range);
  const bytes = bytesOf(integers);
  // Widths are powers of two, so this mask reverses the bytes within each element.
  const reversal = lsb ? 0 : integers.BYTES_PER_ELEMENT - 1;
  const text = new Uint8Array(2 * bytes.length);
  for (let i = 0; i < bytes.length; i++) {
    const byte = bytes[i ^ reversal];
    text[2 * i] = DIGITS[byte >> 4];
    text[2 * i + 1] = DIGITS[byte & 15];
  }
  return new TextDecoder().decode(text);
}

function integersOf(range: TypedArray | Argument): TypedArray {
  if (range instanceof Argument) {
    const { type, subShapes } = range.shape;
    if (subShapes || !isInteger(type)) fail(`toHexString takes integers, not ${type}`);
    return range.contiguous().data;
  }
  const kind = ArrayBuffer.isView(range) ? range[Symbol.toStringTag] : undefined;
  if (!kind?.endsWith("Array")) {
    fail("toHexString takes a typed array or an argument, whose type gives the integers' width");
  }
  return kind.startsWith("Float") ? fail(`toHexString takes integers, not a ${kind}`) : range;
}
