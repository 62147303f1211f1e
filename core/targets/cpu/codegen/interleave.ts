/**
 * Reorders straight-line code so that independent chains advance in step. One after another, the
 * long chains of an activation fill the processor's queues with work that must wait.
 */
import { type Statement, type Variable, variablesRead } from "./tile-ir.ts";

/** Statements whose effects their variables do not show. */
const FIXED: readonly Statement["op"][] = ["repeat", "when", "end", "move_bytes", "set_tail"];

/** No statement may load what an earlier one stores. Code with a fixed statement stays as it is. */
export function interleave(statements: readonly Statement[]): readonly Statement[] {
  if (statements.some(({ op }) => FIXED.includes(op))) return statements;
  const written = new Map<Variable, number>();
  const read = new Map<Variable, number>();
  let lastAccess = 0;
  const placed = statements.map((statement) => {
    const { op, result, address } = statement;
    const inputs = variablesRead(statement);
    const afterInputs = inputs.map((it) => (written.get(it) ?? -1) + 1);
    const afterOldValue = result ? [written.get(result) ?? 0, read.get(result) ?? 0] : [];
    const level = Math.max(op === "store" ? lastAccess : 0, ...afterInputs, ...afterOldValue);
    for (const input of inputs) read.set(input, Math.max(read.get(input) ?? 0, level));
    if (result) written.set(result, level);
    if (address) lastAccess = Math.max(lastAccess, level);
    return { statement, level };
  });
  // The sort is stable, so statements of one level keep their order.
  return placed.sort((a, b) => a.level - b.level).map(({ statement }) => statement);
}
