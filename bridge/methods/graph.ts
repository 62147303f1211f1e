import { endOf, insertInstruction } from "../../core/api/building.ts";
import { addMacro, insertMacro, type Macro } from "../../core/api/graph.ts";
import { Argument } from "../../core/ir/argument.ts";
import { Instruction } from "../../core/ir/instruction.ts";
import { Literal } from "../../core/ir/literal.ts";
import { Module } from "../../core/ir/module.ts";
import { Operation } from "../../core/ir/operation.ts";
import { makeOp } from "../../core/ops/registry.ts";
import { fail } from "../../core/util/errors.ts";
import * as is from "../kinds.ts";
import { type Methods, method } from "../method.ts";

const isInstructions = is.listOf(is.instruction);
const isModules = is.listOf(is.module);
const isNamed = is.instance(
  "an operator, an instruction or a module",
  Operation,
  Instruction,
  Module,
);
const isShaped = is.instance("an instruction or an argument", Instruction, Argument);

function isMacro(value: unknown, what: string): Macro {
  const { name, options } = is.map(value, what);
  return { name: is.string(name, "a macro's name"), options: is.map(options, "a macro's options") };
}

export const graphMethods: Methods = {
  makeOp: method([is.string, is.map], (_, name, attrs) => makeOp(name, attrs)),
  opValues: method([is.operation], (_, op) => op.values()),
  nameOf: method([isNamed], (_, named) => named.name),

  addParameter: method([is.module, is.string, is.shape], (_, module, name, shape) =>
    module.addParameter(name, shape),
  ),
  addLiteral: method([is.module, is.hostTensor], (_, module, data) =>
    module.addLiteral(Literal.of(data)),
  ),
  addInstruction: method(
    [is.module, is.operation, isInstructions, isModules],
    (_, module, op, inputs, modules) =>
      insertInstruction(module, endOf(module), op, inputs, modules),
  ),
  addReturn: method([is.module, isInstructions], (_, module, results) => module.addReturn(results)),
  replaceReturn: method([is.module, isInstructions], (_, module, results) =>
    module.replaceReturn(results),
  ),
  addMacro: method([is.module, isMacro, isInstructions, isModules], (_, ...args) =>
    addMacro(...args),
  ),
  insertMacro: method(
    [is.module, is.instruction, isMacro, isInstructions, isModules],
    (_, ...args) => insertMacro(...args),
  ),
  instructions: method([is.module], (_, module) => module.instructions()),

  shapeOf: method([isShaped], (_, shaped) => shaped.shape),
  opOf: method([is.instruction], (_, ins) => ins.op),
  inputsOf: method([is.instruction], (_, ins) => ins.inputs),
  outputsOf: method([is.instruction], (_, ins) => [...new Set(ins.outputs)]),
  literalOf: method([is.instruction], (_, ins) => {
    if (!ins.literal) fail(`get_literal: the instruction is ${ins.name}, not a literal`);
    return ins.literal.argument();
  }),
};
