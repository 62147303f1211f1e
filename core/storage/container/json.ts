/**
 * The `json` format: one object, whose `data` lists the blobs in base64. That list is written and
 * scanned piece by piece, since it may be far longer than a string can be.
 */
import { crc32, decodeBase64, encodeBase64 } from "../../platform/codecs.ts";
import { fail, messageOf } from "../../util/errors.ts";
import { ceilDiv } from "../../util/lists.ts";
import type { Fields } from "../../util/untrusted.ts";
import {
  type BlobReader,
  checkVersion,
  damaged,
  FORMAT_VERSION,
  type Layout,
  memorySource,
  PIECE_BYTES,
  type Source,
  truncated,
} from "./layout.ts";

const OPENING = /^\s*\{\s*"format"\s*:\s*"migraphx-ts"\s*,\s*"version"\s*:\s*([1-9]\d*)\s*,/;
const DATA_OPENING = /^\s*"data"\s*:\s*\[/;
const HEAD_BYTES = 256;
const BYTE_ORDER_MARK = /^\xef\xbb\xbf/;

const [QUOTE, BRACKET] = [0x22, 0x5d];

/** The most that is read as one string. */
const LONGEST_TEXT = 500 * 2 ** 20;

const utf8 = (text: string): Uint8Array => new TextEncoder().encode(text);

const base64Length = (bytes: number): number => 4 * ceilDiv(bytes, 3);

/** It is taken over the compact form, so that line endings and indentation may change. */
const checksumOf = (manifest: unknown): number => crc32(utf8(JSON.stringify(manifest)));

export const jsonLayout: Layout = {
  *write(blobs, getManifest) {
    yield utf8(`{"format": "migraphx-ts", "version": ${FORMAT_VERSION}, "data": [`);
    let separator = "";
    for (const blob of blobs) {
      yield utf8(`${separator}\n"`);
      for (let done = 0; done < blob.length; done += PIECE_BYTES) {
        yield encodeBase64(blob.subarray(done, done + PIECE_BYTES));
      }
      yield utf8('"');
      separator = ",";
    }
    const manifest = getManifest();
    yield utf8(`\n],\n"checksum": ${checksumOf(manifest)},\n`);
    yield utf8(`"manifest": ${JSON.stringify(manifest)}}\n`);
  },

  read(given) {
    const source = asUtf8(given);
    const bytes = source.read(0, Math.min(source.size, HEAD_BYTES));
    const head = String.fromCharCode(...bytes).replace(BYTE_ORDER_MARK, "   ");
    const opening = OPENING.exec(head);
    if (!opening) return undefined;
    checkVersion(Number(opening[1]));
    const data = DATA_OPENING.exec(head.slice(opening[0].length));
    if (!data) return source.size < HEAD_BYTES ? truncated() : damaged("it has no data");

    const { strings, end } = scanStrings(source, opening[0].length + data[0].length);
    const { manifest, checksum } = parseRest(source, end);
    if (checksum !== checksumOf(manifest ?? null)) {
      damaged("its manifest fails its checksum, as it will after any edit");
    }

    function locate(lengths: readonly number[]): BlobReader[] {
      const fits = strings.every(({ start, end }, i) => end - start === base64Length(lengths[i]));
      if (!fits || strings.length !== lengths.length) damaged("its data has the wrong length");
      return strings.map(({ start }) => base64Reader(source, start));
    }
    return { manifest, locate };
  },
};

/** Windows tools save text as UTF-16. */
function asUtf8(source: Source): Source {
  const mark = source.read(0, Math.min(source.size, 2)).join();
  const encoding = { "255,254": "utf-16le", "254,255": "utf-16be" }[mark];
  if (!encoding) return source;
  if (source.size > LONGEST_TEXT) fail("it is in UTF-16: convert it to UTF-8");
  return memorySource(utf8(new TextDecoder(encoding).decode(source.read(0, source.size))));
}

interface Extent {
  readonly start: number;
  readonly end: number;
}

/** Where each string of a list lies, and where the list ends. Base64 has no escapes. */
function scanStrings(source: Source, from: number): { strings: Extent[]; end: number } {
  const strings: Extent[] = [];
  let start: number | undefined;
  for (let base = from; base < source.size; base += PIECE_BYTES) {
    const piece = source.read(base, Math.min(PIECE_BYTES, source.size - base));
    for (let at = 0; at < piece.length; at++) {
      if (start !== undefined) {
        at = piece.indexOf(QUOTE, at);
        if (at < 0) break;
        strings.push({ start, end: base + at });
        start = undefined;
      } else if (piece[at] === QUOTE) start = base + at + 1;
      else if (piece[at] === BRACKET) return { strings, end: base + at + 1 };
      else if (!/[\s,]/.test(String.fromCharCode(piece[at]))) damaged("its data is not JSON");
    }
  }
  return truncated();
}

/** The fields that follow `data`. */
function parseRest(source: Source, start: number): Fields {
  if (source.size - start > LONGEST_TEXT) damaged("its manifest is too long");
  const text = new TextDecoder().decode(source.read(start, source.size - start));
  try {
    return JSON.parse(`{"data": []${text}`);
  } catch (error) {
    return fail(`it is cut short or damaged (${messageOf(error)}); copy or save it again`);
  }
}

function base64Reader(source: Source, start: number): BlobReader {
  return (target, offset) => {
    for (let done = 0; done < target.length; done += PIECE_BYTES) {
      const piece = target.subarray(done, done + PIECE_BYTES);
      const position = start + base64Length(offset + done);
      const text = source.read(position, base64Length(piece.length));
      if (!decodeBase64(text, piece)) damaged("its data is not base64");
    }
  };
}
