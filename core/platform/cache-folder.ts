/** The user's cache folder. A cache is only ever a help, so no fault here reaches the caller. */
import { randomUUID } from "node:crypto";
import * as fs from "node:fs";
import { homedir } from "node:os";
import { join, resolve } from "node:path";

const OFF = ["", "0", "off", "none", "false"];

/** Ours alone, so that a folder that the user named and also uses is never pruned. */
const SUBFOLDER = "migraphx-entries";

export const CACHE_LIMIT_BYTES = 64 * 2 ** 20;

export interface CacheFile {
  readonly path: string;
  readonly bytes: number;
  readonly modified: number;
}

function attempt<T>(work: () => T): T | undefined {
  try {
    return work();
  } catch {
    return undefined;
  }
}

function systemCacheFolder(): string {
  const { LOCALAPPDATA, XDG_CACHE_HOME } = process.env;
  if (process.platform === "win32" && LOCALAPPDATA) return LOCALAPPDATA;
  if (process.platform === "darwin") return join(homedir(), "Library", "Caches");
  return XDG_CACHE_HOME || join(homedir(), ".cache");
}

/** Undefined if the cache is turned off. */
export function cacheFolder(): string | undefined {
  const given = process.env.MIGRAPHX_CACHE_DIR;
  if (given !== undefined && OFF.includes(given.toLowerCase())) return undefined;
  return attempt(() => resolve(given ?? join(systemCacheFolder(), "migraphx-ts"), SUBFOLDER));
}

/** The folder, if it exists and no other user can write to it. */
export function usableCacheFolder(): string | undefined {
  const folder = cacheFolder();
  const stats = folder && attempt(() => fs.statSync(folder, { throwIfNoEntry: false }));
  if (!stats) return undefined;
  const isPrivate = !process.getuid || (stats.uid === process.getuid() && !(stats.mode & 0o022));
  return isPrivate ? folder : undefined;
}

export function readCacheFile(folder: string, name: string): string | undefined {
  const path = join(folder, name);
  return attempt(() => {
    const stats = fs.statSync(path);
    const plausible = stats.isFile() && stats.size <= CACHE_LIMIT_BYTES;
    return plausible ? fs.readFileSync(path, "utf8") : undefined;
  });
}

/** Says whether it was stored. Other processes see the old file or the new, never a part. */
export function writeCacheFile(name: string, text: string): boolean {
  const wanted = cacheFolder();
  if (wanted) attempt(() => fs.mkdirSync(wanted, { recursive: true, mode: 0o700 }));
  const folder = usableCacheFolder();
  if (!folder) return false;
  const temporary = join(folder, `${randomUUID()}.tmp`);
  try {
    fs.writeFileSync(temporary, text, { mode: 0o600, flag: "wx" });
    fs.renameSync(temporary, join(folder, name));
    prune();
    return true;
  } catch {
    attempt(() => fs.unlinkSync(temporary));
    return false;
  }
}

export function listCacheFiles(): CacheFile[] {
  const folder = usableCacheFolder();
  if (!folder) return [];
  return (attempt(() => fs.readdirSync(folder)) ?? []).flatMap((name) => {
    const path = join(folder, name);
    const stats = attempt(() => fs.statSync(path));
    return stats ? [{ path, bytes: stats.size, modified: stats.mtimeMs }] : [];
  });
}

/** Keeps the newest files that fit within the limit. */
function prune(): void {
  let total = 0;
  for (const { path, bytes } of listCacheFiles().sort((a, b) => b.modified - a.modified)) {
    total += bytes;
    if (total > CACHE_LIMIT_BYTES) attempt(() => fs.unlinkSync(path));
  }
}
