/** What an operator's importer is given, and how a format's table of importers is registered. */

import type { Argument } from "../ir/argument.ts";
import type { Instruction } from "../ir/instruction.ts";
import { Literal } from "../ir/literal.ts";
import type { Module } from "../ir/module.ts";
import type { Builder } from "../ops/builder.ts";
import type { NodeAttributes, NodeValue } from "../ops/index.ts";
import { checkOneElement } from "../ops/movement/define.ts";
import { type DeferredAttrs, type Expansion, registerDialect } from "../specialize/dialect.ts";
import { fail } from "../util/errors.ts";
import { checkRankLimit, LONGEST_LIST } from "./shared/reader/limits.ts";

/** A model's operator, written once against static shapes. It gives an instruction for each output. */
export type OperatorImporter = (
  node: ModelNode,
  b: Builder,
) => Instruction | readonly (Instruction | undefined)[];

/** By operator name. Outside ONNX's default domain, by `domain::name`. */
export type OperatorTable = Readonly<Record<string, OperatorImporter>>;

/** Lets the specialiser expand a format's deferred instructions. */
export function registerOperators(dialect: string, table: OperatorTable): void {
  registerDialect(dialect, (attrs, inputs, modules, expansion) => {
    if (!Object.hasOwn(table, attrs.op_type)) fail(`Unknown operator: ${attrs.op_type}`);
    const node = new ModelNode(attrs, inputs, modules, expansion);
    const given = table[attrs.op_type](node, expansion.builder);
    const results = Array.isArray(given) ? given : [given];
    for (const result of results) if (result) checkRankLimit(result.ndim);
    return results;
  });
}

/** A node of an ONNX or TensorFlow graph, as its importer sees it. */
export class ModelNode {
  /** With a gap for each optional input that is left out. */
  readonly operands: readonly (Instruction | undefined)[];

  constructor(
    readonly attrs: DeferredAttrs,
    /** Those that are given. */
    readonly inputs: readonly Instruction[],
    readonly modules: readonly Module[],
    readonly expansion: Expansion,
  ) {
    const operands: (Instruction | undefined)[] = inputs.slice();
    for (const place of attrs.omitted) operands.splice(place, 0, undefined);
    this.operands = operands;
  }

  /** The version of the operator set that the node belongs to. */
  get opset(): number {
    return this.attrs.version;
  }

  get outputCount(): number {
    return this.attrs.outputs.length;
  }

  wantsOutput(index: number): boolean {
    return Boolean(this.attrs.outputs[index]);
  }

  input(index: number): Instruction {
    return this.operands[index] ?? fail(`input ${index} is missing`);
  }

  optionalInput(index: number): Instruction | undefined {
    return this.operands[index];
  }

  /** An input's value. Where data decides it, the program is cut: see `Expansion.constant`. */
  constant(index: number): Argument {
    return this.expansion.constant(this.input(index));
  }

  constantList(index: number): number[] {
    const { elements } = this.input(index).shape;
    if (elements > LONGEST_LIST) {
      fail(`input ${index} lists ${elements} values, and the limit is ${LONGEST_LIST}`);
    }
    return Array.from(this.constant(index).numbers());
  }

  /** As `constantList`; undefined if the input is left out. */
  optionalList(index: number): number[] | undefined {
    return this.operands[index] && this.constantList(index);
  }

  /** As `constant`, for an input of one element. */
  constantNumber(index: number): number {
    checkOneElement(this.input(index).shape, `input ${index}`);
    return this.constant(index).numbers()[0];
  }

  has(name: string): boolean {
    return Object.hasOwn(this.attrs.attributes, name);
  }

  /** An integer or float attribute. Without a fallback, this and the others are required. */
  number(name: string, fallback?: number): number {
    return this.attribute(name, fallback, "a number", (it) => typeof it === "number");
  }

  flag(name: string, fallback = false): boolean {
    return this.number(name, Number(fallback)) !== 0;
  }

  string(name: string, fallback?: string): string {
    return this.attribute(name, fallback, "a string", (it) => typeof it === "string");
  }

  /** A string attribute that must be one of `choices`. The first is the default. */
  choice<const W extends string>(name: string, choices: readonly W[]): W {
    const value = this.string(name, choices[0]);
    const known = choices.find((choice) => choice === value);
    return known ?? fail(`${name} is "${value}", but must be one of ${choices.join(", ")}`);
  }

  numbers(name: string, fallback?: readonly number[]): readonly number[] {
    return this.attribute(name, fallback, "a list of numbers", (it) => isListOf("number", it));
  }

  strings(name: string, fallback?: readonly string[]): readonly string[] {
    return this.attribute(name, fallback, "a list of strings", (it) => isListOf("string", it));
  }

  tensor(name: string): Literal {
    return this.attribute<Literal>(name, undefined, "a tensor", (it) => it instanceof Literal);
  }

  /**
   * A subgraph. Its parameters are its own inputs, then the `capturedInputs`, which all of the
   * node's subgraphs share.
   */
  graph(name: string): Module {
    return this.modules[this.number(name)] ?? fail(`attribute ${name} must be a graph`);
  }

  /** The outer values that the node's subgraphs use. They follow the node's own inputs. */
  get capturedInputs(): readonly Instruction[] {
    return this.inputs.slice(this.inputs.length - this.number("#captured", 0));
  }

  /** Those that are given, without the `capturedInputs`. */
  get ownInputs(): readonly Instruction[] {
    return this.inputs.slice(0, this.inputs.length - this.capturedInputs.length);
  }

  /** Applies another operator of the same format. Its inputs may have shapes that are not known yet. */
  emit(
    opType: string,
    inputs: readonly Instruction[],
    attributes: NodeAttributes = {},
    version = this.opset,
  ): Instruction {
    const attrs = { ...this.attrs, op_type: opType, version, attributes, omitted: [] };
    return this.expansion.defer({ ...attrs, outputs: [""] }, inputs);
  }

  private attribute<T extends NodeValue>(
    name: string,
    fallback: T | undefined,
    kind: string,
    test: (value: NodeValue) => boolean,
  ): T {
    if (!this.has(name)) return fallback ?? fail(`attribute ${name} is missing`);
    const value = this.attrs.attributes[name];
    return test(value) ? (value as T) : fail(`attribute ${name} must be ${kind}`);
  }
}

function isListOf(type: "number" | "string", value: NodeValue): boolean {
  return Array.isArray(value) && value.every((item) => typeof item === type);
}
