/** A program as Python source that builds it again. */
import { parameterOp, returnOp } from "../ir/builtins.ts";
import type { Instruction } from "../ir/instruction.ts";
import type { Literal } from "../ir/literal.ts";
import type { Module } from "../ir/module.ts";
import type { Operation } from "../ir/operation.ts";
import { type DynamicDimension, type Shape, standardStrides } from "../ir/shape.ts";
import { sameList } from "../util/lists.ts";

/** As in MIGraphX, larger literals are replaced by generated data, to keep the source readable. */
const MOST_ELEMENTS_WRITTEN = 1023;

/** All in ASCII, so that the source means the same in whatever encoding it is saved. */
function pythonString(text: string): string {
  return JSON.stringify(text).replace(/[^ -~]/gu, (character) => {
    const hex = (character.codePointAt(0) as number).toString(16);
    return hex.length > 4 ? `\\U${hex.padStart(8, "0")}` : `\\u${hex.padStart(4, "0")}`;
  });
}

function pythonValue(value: unknown): string {
  if (Array.isArray(value)) return `[${value.map(pythonValue).join(", ")}]`;
  if (typeof value === "boolean") return value ? "True" : "False";
  if (typeof value === "string") return pythonString(value);
  if (value === null || value === undefined) return "None";
  if (typeof value === "object") {
    const given = Object.entries(value).filter(([, item]) => item !== undefined);
    return `{${given.map((entry) => entry.map(pythonValue).join(": ")).join(", ")}}`;
  }
  if (typeof value === "number" && !Number.isFinite(value)) return `float("${value}")`;
  return Object.is(value, -0) ? "-0.0" : String(value);
}

function pythonDimension({ min, max, optimals = [] }: DynamicDimension): string {
  const bounds = `${min}, ${max === Infinity ? "2**64 - 1" : max}`;
  const preferred = optimals.length > 0 ? `, {${optimals.join(", ")}}` : "";
  return `migraphx.shape.dynamic_dimension(${bounds}${preferred})`;
}

function pythonShape({ type, lens, strides, dynDims, subShapes }: Shape): string {
  let layout = `lens=${pythonValue(lens)}`;
  if (subShapes) layout = `sub_shapes=[${subShapes.map(pythonShape).join(", ")}]`;
  else if (dynDims) layout = `dyn_dims=[${dynDims.map(pythonDimension).join(", ")}]`;
  else if (lens.length === 0) layout = "lens=[1], strides=[0]";
  else if (!sameList(strides, standardStrides(lens))) layout += `, strides=${pythonValue(strides)}`;
  return `migraphx.shape(type="${type}", ${layout})`;
}

/** Attributes at their defaults are left out. */
function pythonOp(op: Operation): string {
  const values = op.values();
  const attrs = op.def.attrList.flatMap(([key, attribute]) => {
    const value = pythonValue(values[key]);
    return value === pythonValue(attribute.toPlain(attribute.default)) ? [] : [`${key}=${value}`];
  });
  return `migraphx.op(${[pythonValue(op.name), ...attrs].join(", ")})`;
}

function pythonLiteral(literal: Literal, module: string, seed: number): string {
  const { shape } = literal;
  const add = (data: string): string => `${module}.add_literal(migraphx.${data})`;
  if (shape.elements <= MOST_ELEMENTS_WRITTEN) {
    const values = pythonValue(literal.argument().toList());
    return add(`create_argument(${pythonShape(shape)}, ${values})`);
  }
  if (shape.scalar) {
    return add(`fill_argument(${pythonShape(shape)}, ${pythonValue(literal.uniformValue())})`);
  }
  const distinct = shape.unbroadcast();
  if (distinct.elements > MOST_ELEMENTS_WRITTEN) {
    return add(`generate_argument(${pythonShape(shape)}, ${seed})`);
  }
  const op = `migraphx.op("multibroadcast", out_lens=${pythonValue(shape.lens)})`;
  return `${module}.add_instruction(${op}, [${pythonLiteral(literal.view(distinct), module, seed)}])`;
}

/** Literals and parameters are added at the front, so the last of them has to be added first. */
function creationOrder(module: Module): Instruction[] {
  const isLeaf = (ins: Instruction): boolean => ins.literal !== undefined || ins.is(parameterOp);
  const [all, { parameters }] = [module.instructions(), module];
  const leaves = all.filter(isLeaf).reverse();
  const inCallOrder = leaves.map((ins) => (ins.literal ? ins : (parameters.shift() ?? ins)));
  return [...inCallOrder, ...all.filter((ins) => !isLeaf(ins))];
}

/** `modules` starts with the main one. The source leaves the program in `p`. */
export function toPy(modules: readonly Module[]): string {
  const lines = ["p = migraphx.program()"];
  const variables = new Map<Module | Instruction, string>();
  const moduleNames = new Set<string>();
  const listOf = (items: readonly (Module | Instruction)[]): string =>
    `[${items.map((item) => variables.get(item)).join(", ")}]`;

  function expression(ins: Instruction, module: string): string {
    if (ins.literal) return pythonLiteral(ins.literal, module, variables.size);
    const name = ins.as(parameterOp)?.attrs.parameter;
    if (name !== undefined) {
      return `${module}.add_parameter(${pythonValue(name)}, ${pythonShape(ins.shape)})`;
    }
    const operands = ins.modules.length > 0 ? [ins.inputs, ins.modules] : [ins.inputs];
    return `${module}.add_instruction(${[pythonOp(ins.op), ...operands.map(listOf)].join(", ")})`;
  }

  /** A submodule may use its parent's instructions, so it is written where it is first called. */
  function write(module: Module): void {
    if (variables.has(module)) return;
    const isMain = module === modules[0];
    const variable = isMain ? "mmain" : `m${moduleNames.size}`;
    const name = moduleNames.has(module.name) ? `${module.name}:${variable}` : module.name;
    variables.set(module, variable);
    moduleNames.add(name);
    lines.push(
      `${variable} = p.${isMain ? "get_main_module()" : `create_module(${pythonValue(name)})`}`,
    );
    for (const ins of creationOrder(module)) {
      ins.modules.forEach(write);
      variables.set(ins, `x${variables.size}`);
      if (ins.is(returnOp)) lines.push(`${variable}.add_return(${listOf(ins.inputs)})`);
      else lines.push(`${variables.get(ins)} = ${expression(ins, variable)}`);
    }
  }

  modules.forEach(write);
  return `${lines.join("\n")}\n`;
}
