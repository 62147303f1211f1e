/** What every reader builds: a module with a deferred instruction for each of the model's nodes. */
import type { Instruction } from "../../../ir/instruction.ts";
import { type Module, shapesOf } from "../../../ir/module.ts";
import * as ops from "../../../ops/index.ts";
import type { DeferredAttrs } from "../../../specialize/dialect.ts";
import { expand } from "../../../specialize/expand.ts";

export interface ImportedModel {
  readonly module: Module;
  readonly outputNames: readonly string[];
}

/** A module with an open axis stays deferred, until a run gives its shapes. */
export function expandIfStatic(module: Module): Module {
  const shapes = shapesOf(module.parameters);
  return shapes.some((shape) => shape.dynamic) ? module : expand(module, shapes).module;
}

/** A module being built, and what the model's names mean in it. */
export class Scope {
  protected readonly values = new Map<string, Instruction>();

  constructor(
    protected readonly dialect: string,
    protected readonly module: Module,
  ) {}

  define(name: string, value: Instruction): Instruction {
    value.label = name;
    this.values.set(name, value);
    return value;
  }

  /** Applies one of the reader's own operators, whose names start with `#`. */
  adapt(opType: string, input: Instruction): Instruction {
    const attrs = { dialect: this.dialect, op_type: opType, outputs: [input.label ?? ""] };
    return this.module.addInstruction(ops.deferred(attrs), [input]);
  }

  /** Adds a node, and defines those of its outputs that have names. */
  protected addDeferred(
    attrs: Partial<DeferredAttrs> & Pick<DeferredAttrs, "op_type" | "outputs">,
    inputs: readonly Instruction[],
    modules: readonly Module[] = [],
  ): void {
    const { module, dialect } = this;
    const result = module.addInstruction(ops.deferred({ ...attrs, dialect }), inputs, modules);
    attrs.outputs.forEach((name, index) => {
      if (!name) return;
      if (attrs.outputs.length === 1) this.define(name, result);
      else this.define(name, module.addInstruction(ops.getTupleElem({ index }), [result]));
    });
  }
}
