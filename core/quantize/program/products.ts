/** Finds the products of an activation and weights, under names that hold for every input shape. */
import { isFloat } from "../../ir/dtype.ts";
import type { Instruction } from "../../ir/instruction.ts";
import type { Literal } from "../../ir/literal.ts";
import type { Module } from "../../ir/module.ts";
import { Shape } from "../../ir/shape.ts";
import { constantOf } from "../../ops/fold.ts";
import * as ops from "../../ops/index.ts";

export const PRODUCT_NAMES: readonly string[] = ["dot", "convolution"];

export interface Product {
  readonly key: string;
  /** The model's name for the value that the product is part of. */
  readonly label: string;
  readonly ins: Instruction;
  /** Without the batch axes that a dot's weights are broadcast along. */
  readonly weights: Literal;
}

/** The constant that `ins` equals, unless it is quantized already. */
export function floatConstantOf(ins: Instruction): Literal | undefined {
  const literal = isFloat(ins.type) && ins.shape.elements > 0 ? constantOf(ins) : undefined;
  if (!literal) return undefined;
  const sources = new Set([ins]);
  for (const source of sources) {
    if (source.is(ops.dequantizeLinear)) return undefined;
    for (const input of source.inputs) sources.add(input);
  }
  return literal;
}

/** A constant without its leading broadcast axes, down to `rank`. Every batch size gives one key. */
export function withoutBatch(literal: Literal, rank: number): Literal {
  const { type, lens, strides } = literal.shape;
  let first = 0;
  while (first < lens.length - rank && (lens[first] === 1 || strides[first] === 0)) first++;
  return literal.view(new Shape(type, lens.slice(first), strides.slice(first)));
}

export function productsOf(module: Module): Product[] {
  const owners = ownersIn(module);
  const counts = new Map<string, number>();
  return module.instructions().flatMap((ins) => {
    const label = owners.get(ins);
    if (label === undefined || !PRODUCT_NAMES.includes(ins.name) || ins.shape.dynamic) return [];
    const constant = floatConstantOf(ins.inputs[1]);
    if (!constant) return [];
    const ordinal = counts.get(label) ?? 0;
    counts.set(label, ordinal + 1);
    const weights = ins.is(ops.dot) ? withoutBatch(constant, 2) : constant;
    return [{ key: `${label}#${ordinal}`, label, ins, weights }];
  });
}

/** Gives a label to each product that a user built, or that an importer's operator hid. */
export function labelProducts(main: Module): void {
  for (const module of main.withSubmodules()) {
    const owners = ownersIn(module);
    module.instructions().forEach((ins, position) => {
      if (!PRODUCT_NAMES.includes(ins.name)) return;
      ins.label ??= owners.get(ins) ?? `${module.name}:@${position}`;
    });
  }
}

/** An operator's expansion has a label on its result alone. Those within it take that label. */
function ownersIn(module: Module): Map<Instruction, string | undefined> {
  const owners = new Map<Instruction, string | undefined>();
  for (let ins = module.last; ins; ins = ins.previous) {
    owners.set(ins, ins.label ?? owners.get(ins.outputs[0]));
  }
  return owners;
}
