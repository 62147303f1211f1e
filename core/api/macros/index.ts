/** Macros: named compositions of operators, for programs that are built by hand. */
import "../onnx.ts";

import { registerOperators } from "../../import/node.ts";
import type { Instruction } from "../../ir/instruction.ts";
import type { Module } from "../../ir/module.ts";
import { Builder } from "../../ops/builder.ts";
import { constantOf } from "../../ops/fold.ts";
import * as ops from "../../ops/index.ts";
import { makeOp } from "../../ops/registry.ts";
import { type DeferredAttrs, type Expansion, expanderOf } from "../../specialize/dialect.ts";
import { fail, withContext } from "../../util/errors.ts";
import { repeat } from "../../util/lists.ts";
import { endOf, insertInstruction } from "../building.ts";
import { MACROS } from "./definitions.ts";

export interface Macro {
  /** A name that is no macro's stands for the operator of that name. */
  readonly name: string;
  readonly options?: Readonly<Record<string, unknown>>;
}

const DIALECT = "macro";

/** The version of the ONNX operators that some macros borrow. */
const OPSET = 23;

registerOperators(
  DIALECT,
  Object.fromEntries(Object.entries(MACROS).map(([name, { expand }]) => [name, expand])),
);

/** Expands at the end of `module`, and gives the macro's results. */
export function addMacro(
  module: Module,
  macro: Macro,
  inputs: readonly Instruction[],
  modules: readonly Module[] = [],
): Instruction[] {
  const end = endOf(module);
  const results = insertMacro(module, end, macro, inputs, modules);
  // With no return instruction a module's result is its last, which a folded macro would not be.
  const last = results[results.length - 1];
  if (end || last === module.last) return results;
  return results.with(-1, module.addInstruction(ops.identity(), [last]));
}

/** Expands ahead of `before`. If it fails, the module is left as it was. */
export function insertMacro(
  module: Module,
  before: Instruction | undefined,
  { name, options = {} }: Macro,
  inputs: readonly Instruction[],
  modules: readonly Module[] = [],
): Instruction[] {
  if (before && before.module !== module) fail(`${before.name} is not in module ${module.name}`);
  if (!Object.hasOwn(MACROS, name)) {
    return [insertInstruction(module, before, makeOp(name, options), inputs, modules)];
  }
  const builder = new UndoableBuilder(module, before);
  const attrs = nodeOf(name, options);
  try {
    if (!inputs.some((input) => input.shape.dynamic)) return expandNow(builder, attrs, inputs);
    const node = builder.call(ops.deferred(attrs), inputs, []);
    if (attrs.outputs.length === 1) return [node];
    return attrs.outputs.map((_, index) => builder.element(node, index));
  } catch (error) {
    builder.undo();
    throw withContext(name, error);
  }
}

function nodeOf(name: string, options: Readonly<Record<string, unknown>>): DeferredAttrs {
  const { options: known, outputs = 1 } = MACROS[name];
  const attributes = Object.entries(options).map(([key, value]) => {
    if (!known.includes(key)) fail(`No key '${key}' in ${name}`);
    return [key, typeof value === "boolean" ? Number(value) : value];
  });
  return {
    dialect: DIALECT,
    op_type: name,
    version: OPSET,
    node: name,
    attributes: Object.fromEntries(attributes),
    omitted: [],
    outputs: repeat("", outputs),
  };
}

function expandNow(
  builder: Builder,
  attrs: DeferredAttrs,
  inputs: readonly Instruction[],
): Instruction[] {
  const expansion: Expansion = {
    builder,
    constant: (ins) => constantOf(ins)?.argument() ?? fail(`${ins.name} must be a constant`),
    inline: () => fail("a macro takes no modules"),
    defer: (inner, operands) => expandNow(builder, inner, operands)[0],
  };
  const results = expanderOf(attrs.dialect)(attrs, inputs, [], expansion);
  return results.filter((result) => result !== undefined);
}

class UndoableBuilder extends Builder {
  private readonly added = new Set<Instruction>();

  override call(...args: Parameters<Builder["call"]>): Instruction {
    return this.note(super.call(...args));
  }

  override literal(...args: Parameters<Builder["literal"]>): Instruction {
    return this.note(super.literal(...args));
  }

  undo(): void {
    for (const ins of [...this.added].reverse()) this.module.remove(ins);
  }

  private note(ins: Instruction): Instruction {
    this.added.add(ins);
    return ins;
  }
}
