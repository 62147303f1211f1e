/** Checksums and encodings, from Node and from packages that are loaded on first use. */
import { createRequire } from "node:module";
import type * as Zlib from "node:zlib";
import type * as Msgpack from "@msgpack/msgpack";

const require = createRequire(import.meta.url);

export function loadMsgpack(): typeof Msgpack {
  return require("@msgpack/msgpack");
}

/** zlib counts a call's bytes in 32 bits. */
const LONGEST_CRC = 1 << 30;

let crcStep: typeof portableCrc32 | undefined;

/** CRC-32 as in gzip. `previous` is that of the bytes that came before. */
export function crc32(bytes: Uint8Array, previous = 0): number {
  crcStep ??= (require("node:zlib") as Partial<typeof Zlib>).crc32 ?? portableCrc32;
  let crc = previous;
  for (let done = 0; done < bytes.length; done += LONGEST_CRC) {
    crc = crcStep(bytes.subarray(done, done + LONGEST_CRC), crc);
  }
  return crc;
}

let crcTable: Int32Array | undefined;

/** For Node before 20.15, whose zlib does not offer it. */
export function portableCrc32(bytes: Uint8Array, previous: number): number {
  crcTable ??= Int32Array.from({ length: 256 }, (_, byte) => {
    let crc = byte;
    for (let bit = 0; bit < 8; bit++) crc = (crc >>> 1) ^ (crc & 1 ? 0xedb88320 : 0);
    return crc;
  });
  let crc = ~previous;
  for (let i = 0; i < bytes.length; i++) crc = crcTable[(crc ^ bytes[i]) & 0xff] ^ (crc >>> 8);
  return ~crc >>> 0;
}

function bufferOver(bytes: Uint8Array): Buffer {
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
}

export function encodeBase64(bytes: Uint8Array): Uint8Array {
  return Buffer.from(bufferOver(bytes).toString("base64"), "latin1");
}

/** Says whether `text` was exactly the encoding of so many bytes. Node's decoder skips faults. */
export function decodeBase64(text: Uint8Array, target: Uint8Array): boolean {
  const encoded = bufferOver(text).toString("latin1");
  bufferOver(target).write(encoded, "base64");
  return bufferOver(target).toString("base64") === encoded;
}
