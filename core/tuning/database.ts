/** The user's tuning results: an entry of the cache for each device. */
import { cacheFolder } from "../platform/cache-folder.ts";
import { warnOnce } from "../platform/console.ts";
import { readCache, writeCache } from "../storage/cache.ts";
import { type Choices, readChoices } from "../storage/tuning.ts";

/** Every compile reads the entry, so it is kept small: the oldest results go. */
const MOST_PROBLEMS = 10_000;

export function readDatabase(device: string): Choices {
  try {
    return readChoices(JSON.parse(readCache(["tuning", device]) ?? "{}"));
  } catch {
    return new Map();
  }
}

/** It reads again first, to keep what other processes have added meanwhile. */
export function addToDatabase(device: string, found: Choices): void {
  if (found.size === 0) return;
  const older = [...readDatabase(device)].filter(([problem]) => !found.has(problem));
  const entries = [...older, ...found].slice(-MOST_PROBLEMS);
  const stored = writeCache(["tuning", device], JSON.stringify(Object.fromEntries(entries)));
  const folder = cacheFolder();
  if (!stored && folder) {
    warnOnce(
      `tuning results cannot be kept in ${folder}: set MIGRAPHX_CACHE_DIR to another folder`,
    );
  }
}
