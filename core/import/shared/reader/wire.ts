/** Walks protobuf's fields without reading their contents, so a file need not be in memory. */
import { fail } from "../../../util/errors.ts";

export interface ByteSource {
  readonly size: number;
  read(position: number, length: number): Uint8Array;
}

export function sourceOf(bytes: Uint8Array): ByteSource {
  return { size: bytes.length, read: (at, length) => bytes.subarray(at, at + length) };
}

export interface Field {
  readonly number: number;
  readonly delimited: boolean;
  /** The positions of its tag, of its content, and of what follows it. */
  readonly start: number;
  readonly content: number;
  readonly end: number;
}

const [VARINT, FIXED64, DELIMITED, FIXED32] = [0, 1, 2, 5];
const LONGEST_VARINT = 10;
const WINDOW_BYTES = 1 << 14;

export class WireReader {
  private window: Uint8Array = new Uint8Array(0);
  private windowStart = 0;
  private position = 0;

  constructor(private readonly source: ByteSource) {}

  /** The field that starts at `start`. It may claim to end beyond the source. */
  fieldAt(start: number): Field {
    this.position = start;
    const tag = this.varint();
    const kind = tag % 8;
    let length = 0;
    if (kind === VARINT) this.varint();
    else if (kind === DELIMITED) length = this.varint();
    else if (kind === FIXED64) length = 8;
    else if (kind === FIXED32) length = 4;
    else fail(`byte ${start} does not start a field`);
    const content = this.position;
    const number = Math.floor(tag / 8);
    if (number === 0) fail(`byte ${start} does not start a field`);
    return { number, delimited: kind === DELIMITED, start, content, end: content + length };
  }

  bytes(start: number, end: number): Uint8Array {
    if (start < this.windowStart || end > this.windowStart + this.window.length) {
      const length = Math.min(Math.max(end - start, WINDOW_BYTES), this.source.size - start);
      [this.window, this.windowStart] = [this.source.read(start, length), start];
    }
    return this.window.subarray(start - this.windowStart, end - this.windowStart);
  }

  private varint(): number {
    const start = this.position;
    let value = 0;
    for (let i = 0; i < LONGEST_VARINT && start + i < this.source.size; i++) {
      const [byte] = this.bytes(start + i, start + i + 1);
      value += (byte & 0x7f) * 128 ** i;
      this.position++;
      if (byte < 0x80) return value;
    }
    return fail(`the number at byte ${start} does not end`);
  }
}

/** The tag and the length that go ahead of a delimited field's content. */
export function fieldHeader(number: number, length: number): Uint8Array {
  return Uint8Array.from([...varintBytes(number * 8 + DELIMITED), ...varintBytes(length)]);
}

function varintBytes(value: number): number[] {
  return value < 128 ? [value] : [(value % 128) + 128, ...varintBytes(Math.floor(value / 128))];
}
