import type { Shape } from "./shape.ts";

/** What an attribute is normalised against. */
export interface NormalizeContext {
  readonly inputs: readonly Shape[];
  /** The operator's attributes. Those declared earlier are already normalised. */
  readonly attrs: Readonly<Record<string, unknown>>;
}

/** One attribute of an operator, declared once for parsing, printing, saving and normalising. */
export interface Attribute<T> {
  readonly default: T;
  /** Checks a value from a user or a file. */
  parse(value: unknown): T;
  print(value: T): string;
  /** The value as plain data that `parse` accepts, with enums and types as numbers. */
  toPlain(value: T): unknown;
  /** Returns `value` itself when it is already normal. */
  normalize?(value: T, context: NormalizeContext): T;
}

export type Attributes<A> = { readonly [K in keyof A]: Attribute<A[K]> };
