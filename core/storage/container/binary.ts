/** The `msgpack` format: a header, raw blobs, the manifest in MessagePack, and a trailer. */
import { crc32, loadMsgpack } from "../../platform/codecs.ts";
import { messageOf } from "../../util/errors.ts";
import {
  type BlobReader,
  checkVersion,
  damaged,
  FORMAT_VERSION,
  type Layout,
  type Source,
  truncated,
} from "./layout.ts";

/** The header and the trailer are each a signature and then two 32-bit words. */
const FRAME_BYTES = 16;
const [HEADER, TRAILER] = ["\x89MXR\r\n\x1a\n", "\x89END\r\n\x1a\n"];

/** Deeper than any manifest that the reader accepts. */
const DEEPEST_MANIFEST = 1000;

function frame(signature: string, first: number, second: number): Uint8Array {
  const bytes = new Uint8Array(FRAME_BYTES);
  bytes.set(Array.from(signature, (character) => character.charCodeAt(0)));
  new Uint32Array(bytes.buffer).set([first, second], 2);
  return bytes;
}

function readFrame(source: Source, position: number, signature: string): Uint32Array | undefined {
  const bytes = new Uint8Array(FRAME_BYTES);
  source.readInto(bytes.subarray(0, source.size - position), position);
  const found = String.fromCharCode(...bytes).startsWith(signature);
  return found ? new Uint32Array(bytes.buffer).subarray(2) : undefined;
}

function decodeManifest(bytes: Uint8Array): unknown {
  try {
    // No list is longer than its bytes, so a false length cannot make the decoder allocate.
    return loadMsgpack().decode(bytes, { maxArrayLength: bytes.length });
  } catch (error) {
    return damaged(`its manifest is not MessagePack (${messageOf(error)})`);
  }
}

export const binaryLayout: Layout = {
  *write(blobs, manifest) {
    yield frame(HEADER, FORMAT_VERSION, ~FORMAT_VERSION);
    yield* blobs;
    const bytes = loadMsgpack().encode(manifest(), { maxDepth: DEEPEST_MANIFEST });
    yield bytes;
    yield frame(TRAILER, bytes.length, crc32(bytes));
  },

  read(source) {
    const header = readFrame(source, 0, HEADER);
    if (!header) return undefined;
    if (source.size < 2 * FRAME_BYTES) truncated();
    const [version, complement] = header;
    if (~version >>> 0 !== complement) damaged("its header is inconsistent");
    checkVersion(version);

    const [length, checksum] = readFrame(source, source.size - FRAME_BYTES, TRAILER) ?? truncated();
    const start = source.size - FRAME_BYTES - length;
    if (start < FRAME_BYTES) damaged("its manifest is longer than the file");
    const bytes = source.read(start, length);
    if (crc32(bytes) !== checksum) damaged("its manifest fails its checksum");

    function locate(lengths: readonly number[]): BlobReader[] {
      let end = FRAME_BYTES;
      const readers = lengths.map((length): BlobReader => {
        const position = end;
        end += length;
        return (target, offset) => source.readInto(target, position + offset);
      });
      return end === start ? readers : damaged("its data has the wrong length");
    }
    return { manifest: decodeManifest(bytes), locate };
  },
};
