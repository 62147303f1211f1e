/** Makes any target tunable, knowing nothing of it but the choices that it names. */
import { type Module, shapesOf } from "../ir/module.ts";
import type { Pass } from "../passes/pass.ts";
import { warnOnce } from "../platform/console.ts";
import { type Enforcement, findEnforcement } from "../platform/miopen.ts";
import type { Choices, Tuning } from "../storage/tuning.ts";
import type { Backend, Plan, Target } from "../targets/target.ts";
import type { Tuner } from "../targets/tuner.ts";
import type { Pacer } from "../util/pacer.ts";
import { addToDatabase, readDatabase } from "./database.ts";
import { findFastest } from "./search.ts";

/** A winning algorithm may bring problems of its own, such as its tile. */
const MOST_ROUNDS = 3;

const NO_CHOICES: Choices = new Map();

const originals = new WeakMap<Target, Target>();

/**
 * The target with the choices of `saved`, or else of the user's database. It searches for those
 * that are missing if `exhaustiveTune` or `MIOPEN_FIND_ENFORCE` asks. Applying it twice is harmless.
 */
export function tuned(given: Target, savedTuning?: Tuning): Target {
  const original = originals.get(given);
  if (original && !savedTuning) return given;
  const target = original ?? given;
  const saved = savedTuning ?? new Map();
  const decorated: Target = {
    name: target.name,
    async open(options) {
      if (options.tuner) return target.open(options);
      let backend: TunedBackend | undefined;
      const tuner: Tuner = {
        choose: (problem, names) => backend?.choose(problem, names) ?? names[0],
      };
      const inner = await target.open({ ...options, tuner });
      if (inner.device === undefined) return inner;
      const enforcement = findEnforcement() ?? (options.exhaustiveTune ? "search" : undefined);
      backend = new TunedBackend(inner, inner.device, saved, enforcement);
      return backend;
    },
  };
  originals.set(decorated, target);
  return decorated;
}

/** What a file must hold for another user to get the same kernels. */
export function tuningOf(backend: Backend): Tuning {
  return backend instanceof TunedBackend ? backend.tuning() : new Map();
}

class TunedBackend implements Backend, Tuner {
  readonly passes: readonly Pass[];
  /** The results that this program has taken from the database, or found itself. */
  private readonly applied = new Map<string, string>();
  private readonly searched = new Set<string>();
  /** The problems of the latest plan that are still to be searched. */
  private open = new Map<string, readonly string[]>();
  private forced = NO_CHOICES;
  private database: Choices | undefined;

  constructor(
    private readonly inner: Backend,
    readonly device: string,
    private readonly saved: Tuning,
    private readonly enforcement: Enforcement | undefined,
  ) {
    this.passes = inner.passes;
    if (saved.size > 0 && !saved.has(device) && !enforcement) {
      const others = [...saved.keys()].map((name) => JSON.stringify(name)).join(" and ");
      warnOnce(
        `the program was tuned for ${others}, so on "${device}" it uses that device's defaults`,
      );
    }
  }

  choose(problem: string, candidates: readonly string[]): string {
    const forced = this.forced.get(problem);
    if (forced !== undefined && candidates.includes(forced)) return forced;
    const known = this.lookUp(problem, candidates);
    if (known !== undefined) this.applied.set(problem, known);
    else if (this.enforcement && !this.searched.has(problem)) this.open.set(problem, candidates);
    return known ?? candidates[0];
  }

  async compile(module: Module, pacer: Pacer): Promise<Plan> {
    for (let round = 0; ; round++) {
      const problems = new Map<string, readonly string[]>();
      this.open = problems;
      const baseline = await this.inner.compile(module, pacer);
      this.open = new Map();
      if (problems.size === 0 || round === MOST_ROUNDS) return baseline;

      const inputShapes = shapesOf(module.parameters);
      const compile = (forced: Choices): Promise<Plan> => this.compileWith(forced, module, pacer);
      const search = findFastest({ problems, baseline, inputShapes, pacer, compile });
      const found = await search.finally(() => baseline.dispose());
      for (const problem of problems.keys()) this.searched.add(problem);
      for (const [problem, choice] of found) this.applied.set(problem, choice);
      addToDatabase(this.device, found);
    }
  }

  tuning(): Tuning {
    const choices = new Map([...(this.saved.get(this.device) ?? []), ...this.applied]);
    return choices.size > 0 ? new Map([...this.saved, [this.device, choices]]) : this.saved;
  }

  dispose(): void {
    this.inner.dispose();
  }

  /** A stored choice that the target no longer offers counts as none. */
  private lookUp(problem: string, candidates: readonly string[]): string | undefined {
    const offered = (choices: Choices | undefined): string | undefined => {
      const choice = choices?.get(problem);
      return choice !== undefined && candidates.includes(choice) ? choice : undefined;
    };
    if (this.enforcement === "redo") return offered(this.applied);
    this.database ??= readDatabase(this.device);
    return offered(this.applied) ?? offered(this.saved.get(this.device)) ?? offered(this.database);
  }

  private async compileWith(forced: Choices, module: Module, pacer: Pacer): Promise<Plan> {
    this.forced = forced;
    try {
      return await this.inner.compile(module, pacer);
    } finally {
      this.forced = NO_CHOICES;
    }
  }
}
