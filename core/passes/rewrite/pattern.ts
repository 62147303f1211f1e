/** Patterns over instructions. A pattern's type lists the names that it binds. */
import type { Instruction } from "../../ir/instruction.ts";
import type { AnyOperator, Operator } from "../../ir/operation.ts";
import { isScalar } from "../values.ts";

export type Bindings = Record<string, Instruction>;
type Matcher = (ins: Instruction, found: Bindings) => boolean;

/** It matches an instruction with attributes `A`, and binds `B`. */
export class Pattern<B = unknown, A = object> {
  declare readonly bindings: B;

  constructor(
    readonly match: Matcher,
    /** The only operators that it can match, if it names any. Rules are looked up by them. */
    readonly roots?: readonly AnyOperator[],
  ) {}

  /** What it binds at `ins`, if it matches there. */
  bind(ins: Instruction): B | undefined {
    const found: Bindings = {};
    return this.match(ins, found) ? (found as B) : undefined;
  }

  as<N extends string>(name: N): Pattern<B & Record<N, Instruction<A>>, A> {
    const { match } = this;
    return new Pattern((ins, found) => {
      if (!match(ins, found)) return false;
      found[name] = ins;
      return true;
    }, this.roots);
  }

  where(test: (ins: Instruction) => boolean): Pattern<B, A> {
    const { match } = this;
    return new Pattern((ins, found) => match(ins, found) && test(ins), this.roots);
  }

  /** Nothing else uses it, so a rewrite leaves no copy of its work behind. */
  once(): Pattern<B, A> {
    return this.where((ins) => ins.outputs.length === 1);
  }
}

type BindingsOf<P> = P extends readonly [{ bindings: infer First }, ...infer Rest]
  ? First & BindingsOf<Rest>
  : unknown;

function matchInputs(patterns: readonly Pattern[], ins: Instruction, found: Bindings): boolean {
  if (patterns.length > 0 && patterns.length !== ins.inputs.length) return false;
  for (let i = 0; i < patterns.length; i++) {
    if (!patterns[i].match(ins.inputs[i], found)) return false;
  }
  return true;
}

/** An instruction that passes `test`. */
export function such(test: (ins: Instruction) => boolean): Pattern {
  return new Pattern(test);
}

export function any<N extends string>(name: N): Pattern<Record<N, Instruction>> {
  return new Pattern((ins, found) => {
    found[name] = ins;
    return true;
  });
}

export function constant<N extends string>(name: N): Pattern<Record<N, Instruction>> {
  return such((ins) => ins.literal !== undefined).as(name);
}

export function scalar<N extends string>(name: N): Pattern<Record<N, Instruction>> {
  return such(isScalar).as(name);
}

/** `operator` applied to `inputs`, or to anything if none are given. */
export function op<A extends object, P extends Pattern[]>(
  operator: Operator<A>,
  ...inputs: P
): Pattern<BindingsOf<P>, A> {
  const match: Matcher = (ins, found) => ins.is(operator) && matchInputs(inputs, ins, found);
  return new Pattern(match, [operator as AnyOperator]);
}

/** Like `op`, for any of several operators. */
export function oneOf<P extends Pattern[]>(
  operators: readonly { readonly opName: string }[],
  ...inputs: P
): Pattern<BindingsOf<P>> {
  const roots = operators as readonly AnyOperator[];
  const match: Matcher = (ins, found) =>
    roots.includes(ins.op.def) && matchInputs(inputs, ins, found);
  return new Pattern(match, roots);
}

/** A binary operator with its inputs in either order. */
export function commuted<L, R>(
  operator: Operator,
  left: Pattern<L>,
  right: Pattern<R>,
): Pattern<L & R> {
  const match: Matcher = (ins, found) => {
    if (!ins.is(operator)) return false;
    const { inputs } = ins;
    if (right.match(inputs[1], found) && left.match(inputs[0], found)) return true;
    return right.match(inputs[0], found) && left.match(inputs[1], found);
  };
  return new Pattern(match, [operator]);
}

/** One pattern or the other. Only the names that both bind can be relied on. */
export function either<L, R>(left: Pattern<L>, right: Pattern<R>): Pattern<L | R> {
  return new Pattern((ins, found) => left.match(ins, found) || right.match(ins, found));
}
