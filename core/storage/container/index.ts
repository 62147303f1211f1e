/** The checksummed container that programs and arguments are saved in. */
import { type DType, TYPES, type TypedArray, viewAs } from "../../ir/dtype.ts";
import { crc32 } from "../../platform/codecs.ts";
import { fail } from "../../util/errors.ts";
import type { Pacer } from "../../util/pacer.ts";
import { asCount, asFields, asList, type Fields, itemAt } from "../../util/untrusted.ts";
import { binaryLayout } from "./binary.ts";
import { StoredBlob } from "./blob.ts";
import { describeForeign } from "./foreign.ts";
import { jsonLayout } from "./json.ts";
import { PIECE_BYTES, type Source } from "./layout.ts";
import { decodeValue, encodeValue } from "./values.ts";

const LAYOUTS = { msgpack: binaryLayout, json: jsonLayout };

export type Format = keyof typeof LAYOUTS;

const KINDS = { program: "a program", argument: "an argument" };

export type Kind = keyof typeof KINDS;

export function checkFormat(format: string): Format {
  return Object.hasOwn(LAYOUTS, format) ? (format as Format) : fail(`Unknown format: ${format}`);
}

export class ContainerWriter {
  private readonly blobs: (() => Uint8Array)[] = [];

  /** Gives the blob's number. Blobs are loaded one at a time, as they are written. */
  addBlob(load: () => Uint8Array): number {
    return this.blobs.push(load) - 1;
  }

  /** The file's bytes. */
  finish(kind: Kind, plain: object, format: Format): Iterable<Uint8Array> {
    const content = encodeValue(plain, (bytes) => this.addBlob(() => bytes));
    const blobs: [length: number, checksum: number][] = [];
    function* loadEach(loaders: readonly (() => Uint8Array)[]): Iterable<Uint8Array> {
      for (const load of loaders) {
        const bytes = load();
        blobs.push([bytes.length, crc32(bytes)]);
        yield bytes;
      }
    }
    return LAYOUTS[format].write(loadEach(this.blobs), () => ({ kind, blobs, content }));
  }
}

export class ContainerReader {
  readonly content: Fields;
  private readonly blobs: readonly StoredBlob[];
  private readonly claimed = new Set<StoredBlob>();

  constructor(source: Source, expected: Kind) {
    const sections =
      binaryLayout.read(source) ?? jsonLayout.read(source) ?? fail(describeForeign(source));
    const { kind, blobs, content } = asFields(sections.manifest, "the manifest");
    if (kind !== expected) fail(`it does not hold ${KINDS[expected]}`);
    const entries = asList(blobs, "blobs").map((entry) => asList(entry, "a blob"));
    const lengths = entries.map(([length]) => asCount(length, "a blob's length"));
    this.blobs = sections.locate(lengths).map((reader, i) => {
      return new StoredBlob(lengths[i], asCount(entries[i][1], "a blob's checksum"), reader);
    });
    const plain = decodeValue(content, (type, blob) => this.readArray(type, blob));
    this.content = asFields(plain, "the content");
  }

  /** A blob of elements of `type`. Each has one user, so a file cannot ask for more than its size. */
  claim(type: DType, number: unknown): StoredBlob {
    const blob = itemAt(this.blobs, number, "blob");
    if (this.claimed.has(blob)) fail(`blob ${number} is used twice`);
    if (blob.length % TYPES[type].bytes !== 0) fail(`blob ${number} does not hold ${type}`);
    this.claimed.add(blob);
    return blob;
  }

  readArray(type: DType, number: unknown): TypedArray {
    return viewAs(type, this.claim(type, number).read());
  }

  /** Checks whatever has not been read yet. */
  async verify(pacer: Pacer): Promise<void> {
    const scratch = new Uint8Array(PIECE_BYTES);
    for (const blob of this.blobs) await blob.verify(scratch, pacer);
  }
}
