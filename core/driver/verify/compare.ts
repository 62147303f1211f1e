/** Compares a target's result with the reference's, as MIGraphX does. */
import { rmsRange } from "../../api/verify.ts";
import type { Argument } from "../../ir/argument.ts";
import type { Scalar } from "../../ir/dtype.ts";
import { envSwitch } from "../../platform/env.ts";
import { formatNumber } from "../../util/format.ts";

export interface Tolerance {
  readonly rms: number;
  readonly absolute: number;
  readonly relative: number;
}

export interface Comparison {
  /** Empty if the results agree. */
  readonly faults: readonly string[];
  /** Why an agreement may mean little. */
  readonly notes: readonly string[];
}

const MOST_PRINTED_VALUES = 31;

export function compare(target: Argument, ref: Argument, tolerance: Tolerance): Comparison {
  if (!target.shape.sameValues(ref.shape)) {
    return { faults: [`Shape mismatch {${ref.shape}} != {${target.shape}}`], notes: [] };
  }
  const parts = target.subArguments;
  if (parts) {
    const all = (ref.subArguments ?? []).map((part, i) => compare(parts[i], part, tolerance));
    return { faults: all.flatMap((it) => it.faults), notes: all.flatMap((it) => it.notes) };
  }
  const [got, wanted] = [target.values(), ref.values()];
  const notes = [...remarks("ref", wanted), ...remarks("target", got)];
  const error = rmsRange(got, wanted);
  const { largest, firstMismatch: at } = differences(got, wanted, tolerance);
  const passed = envSwitch("VERIFY_ENABLE_ALLCLOSE") ? at === undefined : error <= tolerance.rms;
  if (passed) return { faults: [], notes };

  const faults = [`RMS Error: ${formatNumber(error)}`];
  if (wanted.length <= MOST_PRINTED_VALUES || envSwitch("VERIFY_DUMP_DIFF")) {
    faults.push(`ref: ${ref}`, `target: ${target}`);
  }
  faults.push(`Max diff: ${formatNumber(largest.gap)}`);
  const shown = at ?? largest.at;
  faults.push(
    `Mismatch at ${shown}: ${formatNumber(wanted[shown])} != ${formatNumber(got[shown])}`,
  );
  return { faults, notes };
}

interface Differences {
  largest: { gap: number; at: number };
  /** The first element that is outside the absolute and relative tolerances. */
  firstMismatch?: number;
}

function differences(
  got: ArrayLike<Scalar>,
  wanted: ArrayLike<Scalar>,
  { absolute, relative }: Tolerance,
): Differences {
  const found: Differences = { largest: { gap: 0, at: 0 } };
  for (let at = 0; at < wanted.length; at++) {
    const [a, b] = [Number(got[at]), Number(wanted[at])];
    if (a === b || Object.is(a, b)) continue;
    const gap = Math.abs(a - b) || Infinity;
    if (gap > found.largest.gap) found.largest = { gap, at };
    if (!(gap < absolute + relative * Math.abs(b))) found.firstMismatch ??= at;
  }
  return found;
}

function remarks(side: string, values: ArrayLike<Scalar>): string[] {
  let allZero = values.length > 0;
  for (let i = 0; i < values.length; i++) {
    const value = Number(values[i]);
    if (!Number.isFinite(value)) {
      return [`Non finite number found in ${side} at ${i}: ${formatNumber(value)}`];
    }
    allZero &&= value === 0;
  }
  return allZero ? [`The ${side} data is all zeros`] : [];
}
