import type { Argument } from "../core/ir/argument.ts";
import type { Shape } from "../core/ir/shape.ts";
import { fail } from "../core/util/errors.ts";
import type { KindsOf } from "./kinds.ts";

/** What a method may ask of the call that it serves. */
export interface Call {
  /** Aborted by Ctrl-C in Python. */
  readonly signal: AbortSignal;
  /** Memory for a result, from where it reaches Python with no copy. It is not zeroed. */
  readonly allocate: (shape: Shape) => Argument;
  /** Moves the bar of a call that Python made with `call_with_progress`. */
  readonly progress: (done: number, total: number) => void;
}

export type Method = (call: Call, args: readonly unknown[]) => unknown;
export type Methods = Readonly<Record<string, Method>>;

/**
 * `serve` gets the arguments of Python's `call(name, ...)`, decoded and checked: proxies are their
 * objects, arrays are `Argument`s, dicts are records, and `None` is undefined. It may be async.
 */
export function method<Args extends unknown[]>(
  kinds: KindsOf<[...Args]>,
  serve: (call: Call, ...args: Args) => unknown,
): Method {
  const names = kinds.map((_, i) => `argument ${i + 1}`);
  return (call, args) => {
    if (args.length !== kinds.length) {
      fail(`The call takes ${kinds.length} arguments, not ${args.length}`);
    }
    return serve(call, ...(kinds.map((kind, i) => kind(args[i], names[i])) as Args));
  };
}
