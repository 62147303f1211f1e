import type { DType } from "./dtype.ts";
import type { Literal } from "./literal.ts";
import type { Module } from "./module.ts";
import type { Operation, Operator } from "./operation.ts";
import type { Lens, Shape } from "./shape.ts";

let instructions = 0;

/** One operation applied to earlier instructions. Only its module edits it. */
export class Instruction<A = object> {
  /** Unique in the process, and rising with the order of creation. */
  readonly id: number = instructions++;
  /** Its users, once for each use. See `uses.ts`. */
  readonly outputs: Instruction[] = [];
  previous: Instruction | undefined = undefined;
  next: Instruction | undefined = undefined;
  /** Undefined once the instruction has been removed. */
  module: Module | undefined = undefined;
  literal: Literal | undefined = undefined;
  /** The model's name for this value. It is the same in every specialisation. */
  label: string | undefined = undefined;

  constructor(
    /** As it was given, which is how it prints. */
    public op: Operation<A>,
    /** With its attributes normalised, which is what passes and targets read. */
    public normalized: Operation<A>,
    public shape: Shape,
    public inputs: readonly Instruction[],
    public modules: readonly Module[],
  ) {}

  get name(): string {
    return this.op.def.opName;
  }

  get attrs(): A {
    return this.normalized.attrs;
  }

  get type(): DType {
    return this.shape.type;
  }

  get lens(): Lens {
    return this.shape.lens;
  }

  get ndim(): number {
    return this.shape.lens.length;
  }

  /** Its one user, if it has exactly one, however many times that one uses it. */
  get onlyUser(): Instruction | undefined {
    const [first] = this.outputs;
    return this.outputs.every((user) => user === first) ? first : undefined;
  }

  /** This instruction with its attributes typed, if it applies `operator`. */
  as<B extends object>(operator: Operator<B>): Instruction<B> | undefined {
    return this.op.def === (operator as unknown) ? (this as unknown as Instruction<B>) : undefined;
  }

  is<B extends object>(operator: Operator<B>): boolean {
    return this.op.def === (operator as unknown);
  }
}
