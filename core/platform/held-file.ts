/** Files that are read a piece at a time, for as long as anything refers to them. */
import { closeSync, fstatSync, openSync, readSync, statSync } from "node:fs";
import { fail, messageOf } from "../util/errors.ts";

/** One read cannot take 2 GiB. */
const LONGEST_READ = 1 << 30;

const CAUSES: Readonly<Record<string, string>> = {
  ENOENT: "no such file",
  ENOTDIR: "no such file",
  EACCES: "permission to read it is denied",
  ELOOP: "its symbolic links form a loop",
};

const forgotten = new FinalizationRegistry<number>((descriptor) => closeSync(descriptor));

/** It goes on working if the file is renamed or deleted, and fails if the file is rewritten. */
export class HeldFile {
  readonly size: number;
  private readonly modified: number;
  private readonly descriptor: number;

  /** Its errors give the cause, and leave it to the caller to name the file. */
  constructor(readonly path: string) {
    this.descriptor = openRegularFile(path);
    forgotten.register(this, this.descriptor, this);
    const { size, mtimeMs } = fstatSync(this.descriptor);
    this.size = size;
    this.modified = mtimeMs;
  }

  read(position: number, length: number): Uint8Array {
    const bytes = new Uint8Array(length);
    this.readInto(bytes, position);
    return bytes;
  }

  readInto(target: Uint8Array, position: number): void {
    let done = 0;
    while (done < target.length) {
      const piece = target.subarray(done, done + LONGEST_READ);
      const count = readSync(this.descriptor, piece, 0, piece.length, position + done);
      if (count === 0) break;
      done += count;
    }
    const { size, mtimeMs } = fstatSync(this.descriptor);
    if (done < target.length || size !== this.size || mtimeMs !== this.modified) {
      fail(`${this.path} has changed since it was opened: load the model again`);
    }
  }

  close(): void {
    if (forgotten.unregister(this)) closeSync(this.descriptor);
  }
}

function openRegularFile(path: string): number {
  try {
    // Look first, since opening a pipe would wait for a writer.
    const stats = statSync(path);
    if (stats.isDirectory()) fail("it is a folder: name the file inside it");
    if (!stats.isFile()) fail("it is not a regular file");
    return openSync(path, "r");
  } catch (error) {
    return fail(CAUSES[(error as NodeJS.ErrnoException).code ?? ""] ?? messageOf(error));
  }
}
