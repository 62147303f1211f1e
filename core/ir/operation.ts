/** An operator is a definition, and an operation is an operator with values for its attributes. */
import { withContext } from "../util/errors.ts";
import type { Pacer } from "../util/pacer.ts";
import type { Argument } from "./argument.ts";
import type { Attribute, Attributes } from "./attribute.ts";
import type { Module } from "./module.ts";
import type { Expr } from "./scalar.ts";
import type { Shape } from "./shape.ts";

export interface ComputeContext {
  /** What the shape rule gave for these inputs. */
  readonly shape: Shape;
  readonly modules: readonly Module[];
}

export interface ControlContext extends ComputeContext {
  readonly pacer: Pacer;
  /** Runs one of `modules` on the program's target, with an argument for each parameter. */
  run(module: Module, args: readonly Argument[]): Promise<Argument[]>;
}

export interface View {
  readonly shape: Shape;
  /** In elements, from the input's first. */
  readonly offset: number;
}

/** Everything about an operator. Its functions get normalised attributes and static shapes. */
export interface OperatorSpec<A> {
  readonly attrs: Attributes<A>;
  /** The number of inputs, or its inclusive range. */
  readonly arity: number | readonly [min: number, max: number];
  /** Checks the inputs. It returns a dynamic shape where the result's depends on their values. */
  shape(attrs: A, inputs: readonly Shape[], modules: readonly Module[]): Shape;
  /** The reference meaning. Inputs have any strides and are never written to. */
  compute?(attrs: A, args: readonly Argument[], context: ComputeContext): Argument;
  /** In place of `compute`, for control flow. The host runs it, between a target's plans. */
  control?(attrs: A, args: readonly Argument[], context: ControlContext): Promise<Argument>;
  /**
   * For an operator that moves no data: where its result lies in its only input. It may decline
   * strides that it cannot express, but never standard ones.
   */
  view?(attrs: A, input: Shape): View | undefined;
  /** For an elementwise operator: the expression from which targets generate code. */
  lower?(attrs: A, ...inputs: Expr[]): Expr;
  /** The result differs between runs, so it is never folded or merged. */
  readonly impure?: boolean;
  /** Not folded while building, because a later pass wants to see it: quantized weights. */
  readonly foldsLate?: boolean;
  /** Its shape rule takes dynamic and unknown inputs as they are. */
  readonly takesDynamic?: boolean;
}

/** An operator. Calling it with attributes gives an operation: `ops.concat({ axis: 1 })`. */
export interface Operator<A = object> extends OperatorSpec<A> {
  (attrs?: Partial<A>): Operation<A>;
  readonly opName: string;
  readonly attrList: readonly (readonly [string, Attribute<unknown>])[];
  readonly normalizable: readonly (readonly [string, Attribute<unknown>])[];
}

/** An operator of any attributes, as an instruction holds it. */
export type AnyOperator = Omit<Operator<object>, "attrs">;

export type AttrsOf<O> = O extends Operator<infer A> ? A : never;

/** An operator together with values for its attributes. Immutable. */
export class Operation<A = object> {
  private cachedKey: string | undefined = undefined;

  constructor(
    readonly def: AnyOperator,
    readonly attrs: A,
  ) {}

  get name(): string {
    return this.def.opName;
  }

  /** Every attribute as plain data. */
  values(): Record<string, unknown> {
    const attrs = this.attrs as Record<string, unknown>;
    return Object.fromEntries(this.def.attrList.map(([key, it]) => [key, it.toPlain(attrs[key])]));
  }

  /** Equal keys mean equal operations. Unlike the printed form, it rounds nothing. */
  get key(): string {
    this.cachedKey ??= this.def.attrList.length
      ? this.name + JSON.stringify(Object.values(this.values()), exactNumbers)
      : this.name;
    return this.cachedKey;
  }

  /** With axes made non-negative, bounds clipped and so on, as each attribute declares. */
  normalized(inputs: readonly Shape[]): Operation<A> {
    let attrs = this.attrs as Record<string, unknown>;
    for (const [key, attribute] of this.def.normalizable) {
      try {
        const value = attribute.normalize?.(attrs[key], { inputs, attrs });
        if (value !== attrs[key]) attrs = { ...attrs, [key]: value };
      } catch (error) {
        throw withContext(key, error);
      }
    }
    return attrs === this.attrs ? this : new Operation(this.def, attrs as A);
  }

  toString(): string {
    const attrs = this.attrs as Record<string, unknown>;
    if (this.name === "@param" || this.name === "unknown") {
      return `${this.name}:${Object.values(attrs)[0]}`;
    }
    const printed = this.def.attrList.map(([key, it]) => `${key}=${it.print(attrs[key])}`);
    return printed.length ? `${this.name}[${printed}]` : this.name;
  }
}

/** JSON would write NaN and both infinities as null, and -0 as 0. */
function exactNumbers(_key: string, value: unknown): unknown {
  if (Object.is(value, -0)) return "-0";
  const special = typeof value === "number" && !Number.isFinite(value);
  return special || typeof value === "bigint" ? String(value) : value;
}

export function defineOperator<A extends object>(name: string, spec: OperatorSpec<A>): Operator<A> {
  const attrList = Object.entries<Attribute<unknown>>(spec.attrs);
  const normalizable = attrList.filter(([, attribute]) => attribute.normalize);

  function withAttrs(given: Partial<A>): Operation<A> {
    const attrs: Record<string, unknown> = {};
    for (const [key, attribute] of attrList) {
      attrs[key] = given[key as keyof A] ?? attribute.default;
    }
    return new Operation(operator, attrs as A);
  }

  const make = (given?: Partial<A>): Operation<A> => (given ? withAttrs(given) : withDefaults);
  // Every field is set, in one order, so that all operators share a hidden class in V8.
  const operator: Operator<A> = Object.assign(make, {
    opName: name,
    attrList,
    normalizable,
    attrs: spec.attrs,
    arity: spec.arity,
    shape: spec.shape,
    compute: spec.compute,
    control: spec.control,
    view: spec.view,
    lower: spec.lower,
    impure: spec.impure,
    foldsLate: spec.foldsLate,
    takesDynamic: spec.takesDynamic,
  });
  const withDefaults = withAttrs({});
  return operator;
}
