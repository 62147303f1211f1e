/** A saved file is some blobs of bytes and then a manifest. A layout says how they are encoded. */
import type { ByteSource } from "../../import/shared/reader/wire.ts";
import { fail } from "../../util/errors.ts";

/** It rises whenever an older reader would misread a file. docs/file-formats.md describes each. */
export const FORMAT_VERSION = 1;

export interface Source extends ByteSource {
  readInto(target: Uint8Array, position: number): void;
}

export function memorySource(bytes: Uint8Array): Source {
  return {
    size: bytes.length,
    read: (at, length) => bytes.subarray(at, at + length),
    readInto: (target, at) => target.set(bytes.subarray(at, at + target.length)),
  };
}

/** A long blob is handled in pieces of this size, which stay in cache and suit base64. */
export const PIECE_BYTES = 3 << 16;

/** Fills `target` from a blob, starting at `offset`, a multiple of `PIECE_BYTES`. */
export type BlobReader = (target: Uint8Array, offset: number) => void;

export interface Sections {
  /** Its checksum has been verified. */
  readonly manifest: unknown;
  /** Checks that blobs of these lengths are just what the file holds. */
  locate(lengths: readonly number[]): BlobReader[];
}

export interface Layout {
  /** Asks for the manifest only after the last blob, since it holds their checksums. */
  write(blobs: Iterable<Uint8Array>, manifest: () => unknown): Iterable<Uint8Array>;
  /** Declines a file that is not in this layout. */
  read(source: Source): Sections | undefined;
}

export function checkVersion(version: unknown): void {
  if (version === FORMAT_VERSION) return;
  if (!(typeof version === "number" && version > FORMAT_VERSION)) damaged("its version is invalid");
  const versions = `version ${version}, and this release reads up to ${FORMAT_VERSION}`;
  fail(`its format is ${versions}: upgrade migraphx-ts`);
}

export function damaged(detail: string): never {
  return fail(`it is damaged: ${detail}; copy or save it again`);
}

export function truncated(): never {
  return fail("it is cut short: its ending is missing; copy or save it again");
}
