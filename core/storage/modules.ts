/**
 * Modules as plain data. Instructions are numbered through all the modules in turn, since one may
 * use those of its parent. Their shapes are not stored: they are inferred, and so checked, again.
 */
import { lensWithinLimits, MAX_NESTING } from "../import/shared/reader/limits.ts";
import { literalOp, parameterOp, returnOp } from "../ir/builtins.ts";
import type { Instruction } from "../ir/instruction.ts";
import type { Literal } from "../ir/literal.ts";
import { Module } from "../ir/module.ts";
import { shapeToPlain } from "../ir/shape-data.ts";
import { capturesOf } from "../specialize/close.ts";
import { fail, withContext } from "../util/errors.ts";
import { asCount, asFields, asList, asString, type Fields, itemAt } from "../util/untrusted.ts";
import { readOperation, writeOperation } from "./operations.ts";
import { readShape } from "./tensors.ts";

/** A fused body may lie within the deepest subgraph. */
const DEEPEST_MODULE = MAX_NESTING + 2;

/** `modules` starts with the main one, and has all that any of them calls. */
export function writeModules(
  modules: readonly Module[],
  writeLiteral: (literal: Literal) => object,
): object[] {
  const instructions = modules.flatMap((module) => module.instructions());
  const numbers = new Map<Instruction | Module, number>();
  for (const list of [modules, instructions]) {
    for (const [i, it] of list.entries()) numbers.set(it, i);
  }
  const numberOf = (it: Instruction | Module): number =>
    numbers.get(it) ?? fail(`${it.name} is used by the program, but belongs to another`);

  function writeNode(ins: Instruction): object {
    const { name: op, literal, label } = ins;
    if (literal) return { op, literal: writeLiteral(literal), label };
    const parameter = ins.as(parameterOp);
    if (parameter) return { op, name: parameter.attrs.parameter, label };
    return {
      ...(ins.is(returnOp) ? { op } : writeOperation(ins.op)),
      inputs: ins.inputs.map(numberOf),
      modules: ins.modules.length > 0 ? ins.modules.map(numberOf) : undefined,
      label,
    };
  }

  return modules.map((module) => {
    const names = module.parameterNames;
    const shapes = module.parameters.map(({ shape }) => shapeToPlain(shape));
    const parameters = names.map((name, i) => ({ name, shape: shapes[i] }));
    return { name: module.name, parameters, nodes: module.instructions().map(writeNode) };
  });
}

interface Entry {
  readonly name: string;
  readonly parameters: readonly unknown[];
  readonly nodes: readonly unknown[];
  /** The number of its first instruction. */
  readonly first: number;
  module?: Module;
}

/** Builds each module when it is first called, by which time what it uses exists. */
export class ModuleReader {
  private readonly entries: readonly Entry[];
  private readonly instructions = new Map<number, Instruction>();
  private readonly unfinished = new Set<Entry>();

  constructor(
    plain: unknown,
    private readonly readLiteral: (plain: unknown) => Literal,
  ) {
    let count = 0;
    this.entries = asList(plain, "modules").map((module) => {
      const fields = asFields(module, "a module");
      const nodes = asList(fields.nodes, "nodes");
      const [name, first] = [asString(fields.name, "a module's name"), count];
      count += nodes.length;
      return { name, parameters: asList(fields.parameters, "parameters"), nodes, first };
    });
  }

  main(): Module {
    return this.moduleAt(0);
  }

  /** The modules that were created, and that nothing calls yet. */
  readUncalled(create: (name: string) => Module): void {
    for (const entry of this.entries) if (!entry.module) this.build(entry, create(entry.name));
  }

  private moduleAt(number: unknown): Module {
    const entry = itemAt(this.entries, number, "module");
    if (this.unfinished.has(entry)) fail(`module ${entry.name} calls itself`);
    if (this.unfinished.size > DEEPEST_MODULE) fail(`modules nest more than ${MAX_NESTING} deep`);
    return entry.module ?? this.build(entry, new Module(entry.name));
  }

  private instructionAt(number: unknown): Instruction {
    const found = this.instructions.get(asCount(number, "an input"));
    return found ?? fail(`instruction ${number} is used before it is defined, or out of its scope`);
  }

  private build(entry: Entry, module: Module): Module {
    this.unfinished.add(entry);
    for (const parameter of entry.parameters) {
      const { name, shape } = asFields(parameter, "a parameter");
      module.addParameter(asString(name, "a parameter's name"), readShape(shape));
    }
    entry.nodes.forEach((node, position) => {
      try {
        const fields = asFields(node, "a node");
        if (module.last?.is(returnOp)) fail("it follows the return instruction");
        const ins = this.addNode(fields, module);
        module.move(ins, undefined);
        if (fields.label !== undefined) ins.label = asString(fields.label, "a label");
        if (!ins.is(returnOp)) this.instructions.set(entry.first + position, ins);
      } catch (error) {
        throw withContext(`${entry.name}:@${position}`, error);
      }
    });
    if (module.size !== entry.nodes.length) fail(`${entry.name} needs one node for each parameter`);
    this.unfinished.delete(entry);
    // Its values go out of scope, unless it is outermost: a module not yet called may use those.
    if (this.unfinished.size > 0) {
      for (const position of entry.nodes.keys()) this.instructions.delete(entry.first + position);
    }
    entry.module = module;
    return module;
  }

  private addNode(fields: Fields, module: Module): Instruction {
    if (fields.op === literalOp.opName) return module.addLiteral(this.readLiteral(fields.literal));
    if (fields.op === parameterOp.opName) {
      const name = asString(fields.name, "a parameter's name");
      return module.getParameter(name) ?? fail(`the parameter ${name} is not declared`);
    }
    const inputs = asList(fields.inputs, "inputs").map((input) => this.instructionAt(input));
    if (fields.op === returnOp.opName) return module.addReturn(inputs);
    const modules = asList(fields.modules ?? [], "modules").map((it) => this.moduleAt(it));
    const op = readOperation(fields);
    if (!op.def.control && capturesOf(modules).length > 0) {
      fail(`the modules of ${op.name} cannot use values from outside`);
    }
    const ins = module.addInstruction(op, inputs, modules);
    if (!ins.shape.dynamic) lensWithinLimits(ins.lens);
    return ins;
  }
}
