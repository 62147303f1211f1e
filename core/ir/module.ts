import { fail } from "../util/errors.ts";
import { literalOp, parameterOp, returnOp } from "./builtins.ts";
import { infer } from "./infer.ts";
import { Instruction } from "./instruction.ts";
import type { Literal } from "./literal.ts";
import type { Operation } from "./operation.ts";
import { printModule } from "./print.ts";
import type { Shape } from "./shape.ts";
import { addUse, dropUse, takeUses } from "./uses.ts";

const NONE: readonly never[] = [];
const LITERAL = literalOp();

/** A list of instructions, each after its inputs. Inserting and removing take constant time. */
export class Module {
  first: Instruction | undefined = undefined;
  last: Instruction | undefined = undefined;
  size = 0;
  /** Rises with every edit. */
  version = 0;
  private readonly parametersByName = new Map<string, Instruction>();
  private readonly operatorsSeen = new Set<object>();

  constructor(public name = "main") {}

  /** A snapshot, so that the module may be edited while it is walked. */
  instructions(): Instruction[] {
    const all: Instruction[] = [];
    for (let ins = this.first; ins; ins = ins.next) all.push(ins);
    return all;
  }

  [Symbol.iterator](): Iterator<Instruction> {
    return this.instructions()[Symbol.iterator]();
  }

  /** In order of creation, which is the order of a call's arguments. */
  get parameters(): Instruction[] {
    return [...this.parametersByName.values()];
  }

  get parameterNames(): string[] {
    return [...this.parametersByName.keys()];
  }

  getParameter(name: string): Instruction | undefined {
    return this.parametersByName.get(name);
  }

  /** The returned values; with no return instruction, the last one. */
  get results(): readonly Instruction[] {
    if (!this.last) return NONE;
    return this.last.is(returnOp) ? this.last.inputs : [this.last];
  }

  /** False if no instruction has ever applied `operator`, which lets a pass skip the module. */
  mayHold(operator: { readonly opName: string }): boolean {
    return this.operatorsSeen.has(operator);
  }

  addParameter(name: string, shape: Shape): Instruction {
    if (this.parametersByName.has(name)) fail(`Parameter already exists: ${name}`);
    const op = parameterOp({ parameter: name });
    const ins = this.link(new Instruction<object>(op, op, shape, NONE, NONE), this.first);
    this.parametersByName.set(name, ins);
    return ins;
  }

  addLiteral(literal: Literal): Instruction {
    const ins = new Instruction<object>(LITERAL, LITERAL, literal.shape, NONE, NONE);
    ins.literal = literal;
    return this.link(ins, this.first);
  }

  /** Appends, keeping a return instruction last. */
  addInstruction(
    op: Operation,
    inputs: readonly Instruction[],
    modules: readonly Module[] = NONE,
  ): Instruction {
    const end = this.last?.is(returnOp) ? this.last : undefined;
    return this.insertInstruction(end, op, inputs, modules);
  }

  /** Inserts ahead of `before`, or at the end. `inferred` saves inferring the shape again. */
  insertInstruction(
    before: Instruction | undefined,
    op: Operation,
    inputs: readonly Instruction[],
    modules: readonly Module[] = NONE,
    inferred = infer(op, shapesOf(inputs), modules),
  ): Instruction {
    // The caller may go on adding to its list, as the builder of a dense block does.
    const ins = new Instruction(op, inferred.normalized, inferred.shape, inputs.slice(), modules);
    for (const input of inputs) addUse(input, ins);
    this.operatorsSeen.add(op.def);
    return this.link(ins, before);
  }

  addReturn(results: readonly Instruction[]): Instruction {
    if (this.last?.is(returnOp)) fail(`module ${this.name} already has a return instruction`);
    return this.addInstruction(returnOp(), results);
  }

  replaceReturn(results: readonly Instruction[]): Instruction {
    if (this.last?.is(returnOp)) this.remove(this.last);
    return this.addReturn(results);
  }

  /** Gives `ins` another operation or other inputs, keeping its place and its users. */
  update(
    ins: Instruction,
    op: Operation,
    inputs: readonly Instruction[] = ins.inputs,
    modules: readonly Module[] = ins.modules,
  ): void {
    const { normalized, shape } = infer(op, shapesOf(inputs), modules);
    const changed = !shape.equals(ins.shape);
    for (const input of ins.inputs) dropUse(input, ins);
    for (const input of inputs) addUse(input, ins);
    this.operatorsSeen.add(op.def);
    Object.assign(ins, { op, normalized, shape, inputs: inputs.slice(), modules });
    this.version++;
    if (changed) refreshShapes(ins.outputs);
  }

  /** Makes the users of `old` use `replacement`, which must come before them. `old` stays. */
  replaceUses(old: Instruction, replacement: Instruction): void {
    if (old === replacement) return;
    const uses = takeUses(old);
    // `f(x)` may replace `x`, and must then keep reading it.
    for (const user of uses) addUse(user === replacement ? old : replacement, user);
    const users = uses.length > 1 ? [...new Set(uses)] : uses;
    for (const user of users) {
      if (user === replacement) continue;
      user.inputs = user.inputs.map((input) => (input === old ? replacement : input));
    }
    replacement.label ??= old.label;
    this.version++;
    if (!old.shape.equals(replacement.shape)) refreshShapes(users);
  }

  /** Removes an instruction that nothing uses. */
  remove(ins: Instruction): void {
    if (ins.outputs.length > 0) fail(`cannot remove ${ins.name}, which is in use`);
    for (const input of ins.inputs) dropUse(input, ins);
    const parameter = ins.as(parameterOp);
    if (parameter) this.parametersByName.delete(parameter.attrs.parameter);
    this.unlink(ins);
  }

  /** Removes `ins` if nothing uses it, and then likewise its inputs. Parameters stay. */
  removeIfUnused(ins: Instruction): void {
    const stack = [ins];
    for (let top = stack.pop(); top; top = stack.pop()) {
      const needed = top.outputs.length > 0 || top === this.last || top.is(parameterOp);
      if (needed || top.module !== this) continue;
      this.remove(top);
      for (const input of top.inputs) stack.push(input);
    }
  }

  /** Moves `ins` ahead of `before`, or to the end. */
  move(ins: Instruction, before: Instruction | undefined): void {
    if (ins === before) return;
    this.unlink(ins);
    this.link(ins, before);
  }

  /** This module and all that it calls, each once, callers first. */
  withSubmodules(): Module[] {
    const found = new Set<Module>([this]);
    for (const module of found) {
      for (let ins = module.first; ins; ins = ins.next) {
        for (const submodule of ins.modules) found.add(submodule);
      }
    }
    return [...found];
  }

  toString(): string {
    return printModule(this);
  }

  private link(ins: Instruction, before: Instruction | undefined): Instruction {
    ins.module = this;
    ins.next = before;
    ins.previous = before ? before.previous : this.last;
    if (ins.previous) ins.previous.next = ins;
    else this.first = ins;
    if (before) before.previous = ins;
    else this.last = ins;
    this.size++;
    this.version++;
    return ins;
  }

  private unlink(ins: Instruction): void {
    if (ins.previous) ins.previous.next = ins.next;
    else this.first = ins.next;
    if (ins.next) ins.next.previous = ins.previous;
    else this.last = ins.previous;
    ins.module = undefined;
    this.size--;
    this.version++;
  }
}

export function shapesOf(values: readonly { readonly shape: Shape }[]): Shape[] {
  return values.map((value) => value.shape);
}

/** Infers shapes again downstream of a change, as far as it makes a difference. */
function refreshShapes(users: readonly Instruction[]): void {
  const stack = users.slice();
  for (let ins = stack.pop(); ins; ins = stack.pop()) {
    const { normalized, shape } = infer(ins.op, shapesOf(ins.inputs), ins.modules);
    ins.normalized = normalized;
    if (shape.equals(ins.shape)) continue;
    ins.shape = shape;
    for (const user of ins.outputs) stack.push(user);
  }
}
