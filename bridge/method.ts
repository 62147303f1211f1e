import type { Argument } from "../core/ir/argument.ts";
import type { Shape } from "../core/ir/shape.ts";

/** What a method may ask of the call that it serves. */
export interface Call {
  /** Aborted by Ctrl-C in Python. */
  readonly signal: AbortSignal;
  /** Memory for a result, from where it reaches Python with no copy. It is not zeroed. */
  readonly allocate: (shape: Shape) => Argument;
  /** Moves the bar of a call that Python made with `call_with_progress`. */
  readonly progress: (done: number, total: number) => void;
}

/**
 * Each method gets the arguments of Python's `call(name, ...)`, decoded: proxies are their objects,
 * arrays are `Argument`s, dicts are records, and `None` is undefined. It may be async.
 */
export type Methods = Readonly<Record<string, (call: Call, ...args: never[]) => unknown>>;
