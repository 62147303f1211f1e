/**
 * Finds the fastest candidate for each of a module's problems. One plan tries every problem's second
 * candidate, the next every third, and so on, so a search takes as many plans as the longest list.
 * Kernels are timed in place, with the caches and the neighbours that they will really have.
 */
import type { Shape } from "../ir/shape.ts";
import { warnOnce } from "../platform/console.ts";
import type { Choices } from "../storage/tuning.ts";
import type { Plan } from "../targets/target.ts";
import { MigraphxError } from "../util/errors.ts";
import { clamp } from "../util/lists.ts";
import type { Pacer } from "../util/pacer.ts";
import { agrees, clearlyWins, timeRatio } from "./judge.ts";
import { type Reference, takeReference } from "./reference.ts";

/** Each problem's candidates, the default first. */
export type Problems = ReadonlyMap<string, readonly string[]>;

export interface Search {
  readonly problems: Problems;
  /** Compiled with each of those problems at its default. */
  readonly baseline: Plan;
  readonly inputShapes: readonly Shape[];
  readonly pacer: Pacer;
  compile(forced: Choices): Promise<Plan>;
}

export type TuningListener = (done: number, total: number) => void;

const listeners = new Set<TuningListener>();

/** Tells `listener` how each search is going, until the returned function is called. */
export function watchTuning(listener: TuningListener): () => void {
  listeners.add(listener);
  return () => void listeners.delete(listener);
}

/** Each plan runs for about this long, but a number of times within these bounds. */
const MEASURING_MS = 750;
const [FEWEST_REPEATS, MOST_REPEATS] = [5, 25];

/** Gives a choice for each problem that it could check and time, be it only the default. */
export async function findFastest(search: Search): Promise<Choices> {
  const { baseline, inputShapes, pacer } = search;
  const reference = await takeReference(baseline, inputShapes, [...search.problems.keys()], pacer);
  if (!reference) return new Map();
  const { trial, expected } = reference;
  const problems = [...search.problems].filter(([problem]) => expected.has(problem));
  if (problems.length < search.problems.size) {
    warnOnce("some kernels are not tuned, since their results could not be checked");
  }
  if (problems.length === 0) return new Map();
  const repeats = Math.ceil(MEASURING_MS / (await trial.totalTime(baseline)));
  const contest = new Contest(search, reference, clamp(repeats, FEWEST_REPEATS, MOST_REPEATS));

  const steps = Math.max(...problems.map(([, candidates]) => candidates.length));
  for (let rank = 1; rank < steps; rank++) {
    for (const listener of listeners) listener(rank - 1, steps);
    const entrants = problems.filter(([, candidates]) => rank < candidates.length);
    await contest.challenge(entrants.map(([problem, candidates]) => [problem, candidates[rank]]));
  }
  const winners = await contest.confirmedWinners();
  for (const listener of listeners) listener(steps, steps);
  return new Map(problems.map(([problem, [first]]) => [problem, winners.get(problem) ?? first]));
}

type Entrant = readonly [problem: string, candidate: string];

class Contest {
  private readonly leaders = new Map<string, { candidate: string; ratio: number }>();

  constructor(
    private readonly search: Search,
    private readonly reference: Reference,
    private readonly repeats: number,
  ) {}

  /** A wrong candidate spoils all that follows it, so the entrants are halved until it is alone. */
  async challenge(entrants: readonly Entrant[]): Promise<void> {
    const plan = await this.compileIfRight(new Map(entrants));
    if (!plan) {
      if (entrants.length === 1) return;
      await this.challenge(entrants.slice(0, entrants.length >> 1));
      return this.challenge(entrants.slice(entrants.length >> 1));
    }
    const runs = await this.race(plan, (it) => this.reference.trial.times(it));
    for (const [problem, candidate] of entrants) {
      const [mine, theirs] = runs.map((side) => side.map((run) => run.get(problem) ?? Number.NaN));
      const ratio = timeRatio(mine, theirs);
      if (clearlyWins(mine, theirs) && ratio < (this.leaders.get(problem)?.ratio ?? 1)) {
        this.leaders.set(problem, { candidate, ratio });
      }
    }
  }

  /** A faster kernel can slow its neighbours, so the leaders must also win as a whole. */
  async confirmedWinners(): Promise<Choices> {
    const winners = new Map([...this.leaders].map(([problem, it]) => [problem, it.candidate]));
    const plan = winners.size > 0 ? await this.compileIfRight(winners) : undefined;
    if (!plan) return new Map();
    const [mine, theirs] = await this.race(plan, (it) => this.reference.trial.totalTime(it));
    return timeRatio(mine, theirs) < 1 ? winners : new Map();
  }

  /** Measures `plan` against the baseline, and disposes of it. */
  private async race<T>(plan: Plan, measure: (plan: Plan) => Promise<T>): Promise<[T[], T[]]> {
    try {
      const plans = [plan, this.search.baseline] as const;
      return await this.reference.trial.alternate(plans, this.repeats, measure);
    } finally {
      plan.dispose();
    }
  }

  private async compileIfRight(forced: Choices): Promise<Plan | undefined> {
    const { trial, expected } = this.reference;
    let plan: Plan | undefined;
    let right = false;
    try {
      plan = await this.search.compile(forced);
      const actual = await trial.values(plan);
      right = [...expected].every(([key, value]) => {
        const found = actual.get(key);
        // Another algorithm may end in a launch of another shape. Later values then vouch for it.
        return !found?.shape.sameValues(value.shape) || agrees(found, value);
      });
    } catch (error) {
      // A candidate may need more memory, or a larger workgroup, than the device has.
      if (!(error instanceof MigraphxError) || this.search.pacer.signal?.aborted) throw error;
    } finally {
      if (!right) plan?.dispose();
    }
    return right ? plan : undefined;
  }
}
