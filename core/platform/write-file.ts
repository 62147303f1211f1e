import { randomUUID } from "node:crypto";
import { type FileHandle, open, realpath, rename, rm, stat } from "node:fs/promises";
import { dirname, join } from "node:path";
import { fail } from "../util/errors.ts";

export type Pieces = Iterable<Uint8Array> | AsyncIterable<Uint8Array>;

/** One write cannot take 2 GiB, and an abort should not wait for one that is nearly so long. */
const LONGEST_WRITE = 1 << 26;

const CAUSES: Readonly<Record<string, string>> = {
  ENOENT: "its folder does not exist",
  ENOTDIR: "its folder does not exist",
  EISDIR: "it is a folder",
  EACCES: "permission to write there is denied",
  EROFS: "the file system is read-only",
  ENOSPC: "the disk is full",
  EDQUOT: "the disk quota is used up",
};

/**
 * Writes under a temporary name and then renames, so that `path` always holds a whole file: the old
 * one or the new. Its errors give the cause, and leave it to the caller to name the file.
 */
export async function replaceFile(
  path: string,
  pieces: Pieces,
  signal?: AbortSignal,
): Promise<void> {
  try {
    const old = await stat(path).catch(() => undefined);
    // A device or a pipe, such as /dev/stdout, must be written to and not replaced.
    if (old && !old.isFile()) await fill(await open(path, "w"), pieces, signal);
    else await swapIn(old ? await realpath(path) : path, old?.mode, pieces, signal);
  } catch (error) {
    const cause = CAUSES[(error as NodeJS.ErrnoException).code ?? ""];
    if (cause) fail(cause);
    throw error;
  }
}

async function swapIn(
  path: string,
  mode: number | undefined,
  pieces: Pieces,
  signal?: AbortSignal,
): Promise<void> {
  const temporary = join(dirname(path), `.migraphx-${randomUUID()}.tmp`);
  const file = await open(temporary, "wx", mode);
  try {
    await fill(file, pieces, signal, true);
    await rename(temporary, path);
  } finally {
    await rm(temporary, { force: true });
  }
}

async function fill(
  file: FileHandle,
  pieces: Pieces,
  signal?: AbortSignal,
  durable = false,
): Promise<void> {
  try {
    for await (const piece of pieces) {
      for (let done = 0; done < piece.length; ) {
        signal?.throwIfAborted();
        done += (await file.write(piece.subarray(done, done + LONGEST_WRITE))).bytesWritten;
      }
    }
    if (durable) await file.datasync();
  } finally {
    await file.close();
  }
}
