/** Whole files, with errors that name them. */
import { HeldFile } from "../platform/held-file.ts";
import { replaceFile } from "../platform/write-file.ts";
import { withContext } from "../util/errors.ts";

export async function readWith<T>(
  path: string,
  decode: (bytes: Uint8Array) => T | Promise<T>,
): Promise<T> {
  let file: HeldFile | undefined;
  try {
    file = new HeldFile(path);
    return await decode(file.read(0, file.size));
  } catch (error) {
    throw withContext(`Cannot read ${path}`, error);
  } finally {
    file?.close();
  }
}

/** To stdout, if there is no path. */
export async function writeTo(
  path: string | undefined,
  content: string | Uint8Array,
): Promise<void> {
  const bytes = typeof content === "string" ? Buffer.from(content) : content;
  try {
    if (path === undefined) process.stdout.write(bytes);
    else await replaceFile(path, [bytes]);
  } catch (error) {
    throw withContext(`Cannot write ${path}`, error);
  }
}
