/** Copies a module for concrete input shapes, expanding every deferred instruction that it can. */
import type { Argument } from "../ir/argument.ts";
import { returnOp } from "../ir/builtins.ts";
import { computeInstruction } from "../ir/evaluate.ts";
import type { Instruction } from "../ir/instruction.ts";
import { Module } from "../ir/module.ts";
import type { Shape } from "../ir/shape.ts";
import { Builder } from "../ops/builder.ts";
import { constantOf, isFoldable } from "../ops/fold.ts";
import * as ops from "../ops/index.ts";
import { eliminateDeadCode } from "../passes/dead-code.ts";
import { fail, withContext } from "../util/errors.ts";
import { closeModules } from "./close.ts";
import { type DeferredAttrs, type Expansion, expanderOf } from "./dialect.ts";

/** Unwinds an operator that asked for a value too early. Made once, since it is control flow. */
const NOT_YET = new Error("the value is not known until the program runs");

export interface Expanded {
  /** It has a parameter for each tensor among the inputs, tuples having been taken apart. */
  readonly module: Module;
  /** The inputs whose values, and not only their shapes, went into it. */
  readonly valuesUsed: ReadonlySet<number>;
}

/** `args`, where given, lets operators read the values of the inputs. */
export function expand(
  source: Module,
  shapes: readonly Shape[],
  args?: readonly Argument[],
): Expanded {
  const expansion = new ModuleExpansion(source.name);
  const names = source.parameterNames;
  if (shapes.length < names.length) {
    fail(`${source.name} takes ${names.length} inputs, but was given ${shapes.length}`);
  }
  const inputs = source.parameters.map((parameter, index) => {
    const input = expansion.bind(names[index], shapes[index], index, args?.[index]);
    input.label = parameter.label;
    return input;
  });
  const { module } = expansion.builder;
  module.addReturn(expansion.inline(source, inputs));
  eliminateDeadCode(module);
  return { module, valuesUsed: expansion.valuesUsed };
}

class ModuleExpansion implements Expansion {
  readonly builder: Builder;
  readonly valuesUsed = new Set<number>();
  private readonly atHand = new Map<Instruction, { index: number; value: Argument }>();
  /** The inputs of the operator being expanded. */
  private operands: readonly Instruction[] = [];

  constructor(name: string) {
    this.builder = new Builder(new Module(name));
  }

  bind(name: string, shape: Shape, index: number, value?: Argument): Instruction {
    if (shape.subShapes) {
      const bindPart = (sub: Shape, i: number): Instruction =>
        this.bind(`${name}[${i}]`, sub, index, value?.subArguments?.[i]);
      return this.builder.tuple(shape.subShapes.map(bindPart));
    }
    const parameter = this.builder.module.addParameter(name, shape);
    if (value) this.atHand.set(parameter, { index, value });
    return parameter;
  }

  inline(module: Module, args: readonly Instruction[]): Instruction[] {
    const { parameters } = module;
    if (parameters.length !== args.length) {
      fail(`${module.name} takes ${parameters.length} inputs, but was given ${args.length}`);
    }
    const copies = new Map(parameters.map((parameter, i) => [parameter, args[i]]));
    const copyOf = (ins: Instruction): Instruction =>
      copies.get(ins) ?? fail(`${ins.name} is used in ${module.name} before it is defined`);
    for (let ins = module.first; ins && !ins.is(returnOp); ins = ins.next) {
      if (ins.inputs.length === 0 && copies.has(ins)) continue;
      const copy = this.copy(ins, copyOf);
      copy.label ??= ins.label;
      copies.set(ins, copy);
    }
    return module.results.map(copyOf);
  }

  private copy(ins: Instruction, copyOf: (ins: Instruction) => Instruction): Instruction {
    const { builder } = this;
    if (ins.literal) return builder.literal(ins.literal);
    const inputs = ins.inputs.map(copyOf);
    const node = ins.as(ops.deferred);
    if (node) return this.defer(node.attrs, inputs, ins.modules);
    const element = ins.as(ops.getTupleElem);
    if (element) return builder.element(inputs[0], element.attrs.index);
    // What an operator took from a dynamic input's range would be lost once the input is static.
    const given = ins.op.def.takesDynamic ? ins.normalized : ins.op;
    if (!ins.op.def.control) return builder.call(given, inputs, ins.modules);
    const { modules, captures } = closeModules(ins.modules);
    const captured = captures.length;
    const op = captured > 0 ? ops.closure({ op: ins.op, captured }) : ins.op;
    return builder.call(op, [...inputs, ...captures.map(copyOf)], modules);
  }

  defer(
    attrs: DeferredAttrs,
    inputs: readonly Instruction[],
    modules: readonly Module[] = [],
  ): Instruction {
    const ready = !inputs.some((input) => input.shape.dynamic);
    const expanded = ready ? this.tryExpand(attrs, inputs, modules) : undefined;
    return expanded ?? this.builder.call(ops.deferred(attrs), inputs, modules);
  }

  private tryExpand(
    attrs: DeferredAttrs,
    inputs: readonly Instruction[],
    modules: readonly Module[],
  ): Instruction | undefined {
    const outer = this.operands;
    this.operands = inputs;
    try {
      const results = expanderOf(attrs.dialect)(attrs, inputs, modules, this);
      const outputs = attrs.outputs.map((name, i) => {
        const output = results[i] ?? (name ? fail(`output ${i} is not supported`) : undefined);
        if (output && name) output.label ??= name;
        return output ?? this.builder.tuple([]);
      });
      return outputs.length === 1 ? outputs[0] : this.builder.tuple(outputs);
    } catch (error) {
      if (error === NOT_YET) return undefined;
      throw withContext(`${attrs.op_type} node "${attrs.node || attrs.outputs[0]}"`, error);
    } finally {
      this.operands = outer;
    }
  }

  constant(ins: Instruction): Argument {
    const literal = constantOf(ins);
    if (literal) return literal.argument();
    const input = this.atHand.get(ins);
    if (input) {
      this.valuesUsed.add(input.index);
      return input.value.copy();
    }
    // What the operator built itself can be worked out here. What came before it is a target's job.
    if (this.operands.includes(ins) || !isFoldable(ins.op, ins.shape)) throw NOT_YET;
    const args = ins.inputs.map((operand) => this.constant(operand));
    return computeInstruction(ins, args);
  }
}
