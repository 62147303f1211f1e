import { insertInstruction } from "../../core/api/building.ts";
import { addMacro, insertMacro, type Macro } from "../../core/api/graph.ts";
import type { Argument } from "../../core/ir/argument.ts";
import { returnOp } from "../../core/ir/builtins.ts";
import type { Instruction } from "../../core/ir/instruction.ts";
import { Literal } from "../../core/ir/literal.ts";
import type { Module } from "../../core/ir/module.ts";
import type { Operation } from "../../core/ir/operation.ts";
import type { Shape } from "../../core/ir/shape.ts";
import { makeOp } from "../../core/ops/registry.ts";
import { fail } from "../../core/util/errors.ts";
import type { Methods } from "../method.ts";

type Operands = [inputs: Instruction[], modules: Module[]];

export const graphMethods: Methods = {
  makeOp: (_, name: string, attrs: Record<string, unknown>) => makeOp(name, attrs),
  opValues: (_, op: Operation) => op.values(),
  nameOf: (_, named: Operation | Instruction | Module) => named.name,

  addParameter: (_, module: Module, name: string, shape: Shape) => module.addParameter(name, shape),
  addLiteral: (_, module: Module, data: Argument) => module.addLiteral(Literal.of(data)),
  addInstruction(_, module: Module, op: Operation, ...operands: Operands) {
    const end = module.last?.is(returnOp) ? module.last : undefined;
    return insertInstruction(module, end, op, ...operands);
  },
  addReturn: (_, module: Module, results: Instruction[]) => module.addReturn(results),
  replaceReturn: (_, module: Module, results: Instruction[]) => module.replaceReturn(results),
  addMacro: (_, module: Module, macro: Macro, ...operands: Operands) =>
    addMacro(module, macro, ...operands),
  insertMacro: (_, module: Module, before: Instruction, macro: Macro, ...operands: Operands) =>
    insertMacro(module, before, macro, ...operands),
  instructions: (_, module: Module) => module.instructions(),

  shapeOf: (_, ins: Instruction) => ins.shape,
  opOf: (_, ins: Instruction) => ins.op,
  inputsOf: (_, ins: Instruction) => ins.inputs,
  outputsOf: (_, ins: Instruction) => [...new Set(ins.outputs)],
  literalOf: (_, ins: Instruction) =>
    ins.literal?.argument() ?? fail(`get_literal: the instruction is ${ins.name}, not a literal`),
};
