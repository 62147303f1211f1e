/** MIOpen's way to ask for tuning, which MIGraphX's users know. */

/** `search` tunes the problems that have no result yet, and `redo` tunes them all. */
export type Enforcement = "search" | "redo";

const VALUES = new Map<string, Enforcement>([
  ["3", "search"],
  ["SEARCH", "search"],
  ["4", "redo"],
  ["SEARCH_DB_UPDATE", "redo"],
]);

export function findEnforcement(): Enforcement | undefined {
  return VALUES.get(process.env.MIOPEN_FIND_ENFORCE?.toUpperCase() ?? "");
}
