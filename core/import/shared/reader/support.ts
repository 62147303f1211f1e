/** Which operators a reader has, and what it says of those that it lacks. */
import { fail } from "../../../util/errors.ts";
import type { OperatorTable } from "../../node.ts";

/** The table's keys, but for those that start with `#`, which only the reader itself uses. */
export function publicKeys(table: OperatorTable): string[] {
  return Object.keys(table).filter((key) => !key.startsWith("#"));
}

/**
 * `missing` describes the operator of each node that cannot be read. One error names them all, so
 * that a user does not meet them one at a time.
 */
export function refuseUnknown(missing: readonly string[], advice: readonly string[] = []): void {
  if (missing.length === 0) return;
  const counts = new Map<string, number>();
  for (const operator of missing.toSorted()) counts.set(operator, (counts.get(operator) ?? 0) + 1);
  const lines = [...counts].map(([it, count]) => `${it}: ${count} node${count > 1 ? "s" : ""}`);
  const heading = lines.length > 1 ? "Unknown operators:\n  " : "Unknown operator: ";
  fail([heading + lines.join("\n  "), ...advice].join("\n"));
}
