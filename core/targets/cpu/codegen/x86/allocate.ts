/** Linear-scan register allocation. A variable that loses lives on the stack for all of its life. */
import type { Statement, TileCode, Variable } from "../tile-ir.ts";
import { variablesRead } from "../tile-ir.ts";

/** A use inside a loop counts this many times one outside it. */
const LOOP_WEIGHT = 8;

export const SPILLED = -1;

interface Interval {
  readonly variable: Variable;
  readonly start: number;
  end: number;
  weight: number;
}

export function variablesOf(statement: Statement): Variable[] {
  const all = variablesRead(statement);
  if (statement.result) all.push(statement.result);
  return all;
}

/** In order of their starts. */
function liveIntervals({ statements }: TileCode): Interval[] {
  const intervals = new Map<Variable, Interval>();
  /** The open loops, outermost first, each with the older variables that it keeps alive. */
  const loops: { start: number; keeps: Set<Interval> }[] = [];
  const blocks: Statement[] = [];
  statements.forEach((statement, position) => {
    for (const variable of variablesOf(statement)) {
      if (variable.words) continue;
      let interval = intervals.get(variable);
      if (!interval) {
        interval = { variable, start: position, end: position, weight: 0 };
        intervals.set(variable, interval);
      }
      const { start } = interval;
      interval.end = position;
      interval.weight += LOOP_WEIGHT ** loops.length;
      loops.find((loop) => loop.start > start)?.keeps.add(interval);
    }
    if (statement.op === "repeat") loops.push({ start: position, keeps: new Set() });
    if (statement.op === "repeat" || statement.op === "when") blocks.push(statement);
    if (statement.op === "end" && blocks.pop()?.op === "repeat") {
      for (const interval of loops.pop()?.keeps ?? []) interval.end = position;
    }
  });
  return [...intervals.values()];
}

/** Spilling a vector that lives long makes room for many brief ones, as in Winograd's transforms. */
function worthOf({ variable, start, end, weight }: Interval): number {
  return variable.kind === "vec" ? weight / Math.sqrt(end - start + 1) : weight;
}

/** A register, or `SPILLED`, by variable id. A result may take the register of a dying operand. */
export function allocateRegisters(
  code: TileCode,
  available: Record<Variable["kind"], readonly number[]>,
): number[] {
  const homes = code.variables.map(() => SPILLED);
  const holders = { int: new Map<number, Interval>(), vec: new Map<number, Interval>() };
  for (const interval of liveIntervals(code)) {
    const { kind, id } = interval.variable;
    let [chosen, cheapest] = [SPILLED, worthOf(interval)];
    for (const register of available[kind]) {
      const holder = holders[kind].get(register);
      const cost = holder && holder.end > interval.start ? worthOf(holder) : 0;
      if (cost < cheapest) [chosen, cheapest] = [register, cost];
      if (cost === 0) break;
    }
    if (chosen === SPILLED) continue;
    if (cheapest > 0) homes[(holders[kind].get(chosen) as Interval).variable.id] = SPILLED;
    holders[kind].set(chosen, interval);
    homes[id] = chosen;
  }
  return homes;
}
