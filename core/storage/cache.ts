/** The persistent cache, for what is slower to redo than to read. A damaged entry is a miss. */
import { readCacheFile, usableCacheFolder, writeCacheFile } from "../platform/cache-folder.ts";
import { VERSION } from "../platform/version.ts";
import { md5 } from "./md5.ts";

/** Everything that shapes an entry. The version is added to it. */
export type CacheKey = readonly string[];

const nameOf = (key: CacheKey): string => md5(JSON.stringify([VERSION, ...key]));

/** The checksum covers the name too, so an entry under another's name is a miss. */
const sealed = (name: string, text: string): string => `${md5(name + text)}\n${text}`;

export function readCache(key: CacheKey): string | undefined {
  const folder = usableCacheFolder();
  if (!folder) return undefined;
  const name = nameOf(key);
  const stored = readCacheFile(folder, name);
  const text = stored?.slice(stored.indexOf("\n") + 1);
  return text !== undefined && stored === sealed(name, text) ? text : undefined;
}

/** Says whether it was stored. */
export function writeCache(key: CacheKey, text: string): boolean {
  const name = nameOf(key);
  return writeCacheFile(name, sealed(name, text));
}
