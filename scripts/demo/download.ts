/** Files from Hugging Face, cached. It honours `HF_ENDPOINT` and `HF_HUB_DOWNLOAD_TIMEOUT`. */
import { existsSync } from "node:fs";
import { mkdir, rename, rm, writeFile } from "node:fs/promises";
import { homedir } from "node:os";
import { dirname, join } from "node:path";
import { SingleBar } from "cli-progress";

const {
  HF_ENDPOINT = "https://huggingface.co",
  HF_HUB_DOWNLOAD_TIMEOUT = "20",
  XDG_CACHE_HOME,
} = process.env;
const CACHE = join(XDG_CACHE_HOME || join(homedir(), ".cache"), "migraphx-ts-models");

export class DownloadError extends Error {}

async function* fetchWithProgress(url: string, label: string): AsyncGenerator<Uint8Array> {
  const stalled = new AbortController();
  const giveUp = (): void => stalled.abort(new Error("the server does not answer"));
  const timer = setTimeout(giveUp, Number(HF_HUB_DOWNLOAD_TIMEOUT) * 1000);
  const bar = new SingleBar({ format: `${label} [{bar}] {percentage}%`, clearOnComplete: true });
  try {
    const { ok, status, headers, body } = await fetch(url, { signal: stalled.signal });
    if (!ok || !body) throw new Error(`the server answered ${status}`);
    bar.start(Number(headers.get("content-length")), 0);
    for await (const piece of body) {
      timer.refresh();
      bar.increment(piece.length);
      yield piece;
    }
  } catch (error) {
    const { message } = ((error as Error).cause ?? error) as Error;
    throw new DownloadError(`Cannot download ${url}: ${message}`);
  } finally {
    clearTimeout(timer);
    bar.stop();
  }
}

/** Gives the file's path. It enters the cache only once it is whole. */
export async function download(repository: string, file: string): Promise<string> {
  const path = join(CACHE, repository, file);
  if (existsSync(path)) return path;
  console.log(`Downloading ${file} of ${repository} to ${dirname(path)}`);
  const partial = `${path}.${process.pid}.partial`;
  await mkdir(dirname(path), { recursive: true });
  try {
    const url = `${HF_ENDPOINT}/${repository}/resolve/main/${file}`;
    await writeFile(partial, fetchWithProgress(url, file));
    await rename(partial, path);
  } finally {
    await rm(partial, { force: true });
  }
  return path;
}
