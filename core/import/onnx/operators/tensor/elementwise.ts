/** Arithmetic, comparisons, logic and bits. */
import { type DType, isFloat, TYPES } from "../../../../ir/dtype.ts";
import type { Instruction } from "../../../../ir/instruction.ts";
import type { Operator } from "../../../../ir/operation.ts";
import type { Builder } from "../../../../ops/builder.ts";
import * as ops from "../../../../ops/index.ts";
import { fail } from "../../../../util/errors.ts";
import type { ModelNode, OperatorImporter, OperatorTable } from "../../../node.ts";
import { isAtMost, isEqual, isGreater, isLess } from "../../../shared/compare.ts";
import { inFullPrecision } from "../../../shared/precision.ts";
import { commonPointwise } from "../../../shared/reader/operators.ts";
import { axisOf, scalarInput } from "../operands.ts";

type Binary = (b: Builder, x: Instruction, y: Instruction, node: ModelNode) => Instruction;

function unary(operator: Operator): OperatorImporter {
  return (node, b) => b.apply(operator(), node.input(0));
}

/** Before opset 7, `axis` says where the second operand lies within the first. */
function secondOperand(node: ModelNode, b: Builder): Instruction {
  const y = node.input(1);
  if (!node.has("axis") || !node.flag("broadcast") || y.shape.elements === 1) return y;
  return b.apply(ops.broadcast({ axis: axisOf(node), out_lens: node.input(0).lens }), y);
}

function binary(build: Binary): OperatorImporter {
  return (node, b) => build(b, node.input(0), secondOperand(node, b), node);
}

function direct(operator: Operator): OperatorImporter {
  return binary((b, x, y) => b.map(operator(), x, y));
}

function combineAll(b: Builder, operator: Operator, inputs: readonly Instruction[]): Instruction {
  if (inputs.length === 0) fail("needs at least one input");
  return inputs.reduce((total, input) => b.map(operator(), total, input));
}

function total(node: ModelNode, b: Builder, divisor: number): Instruction {
  if (node.inputs.length <= 2 && divisor === 1) return combineAll(b, ops.add, node.inputs);
  return inFullPrecision(b, node.inputs, (...inputs) => {
    const sum = combineAll(b, ops.add, inputs);
    return divisor === 1 ? sum : b.div(sum, divisor);
  });
}

/** A type that serves both a base and an exponent. */
function powerType(x: Instruction, y: Instruction): DType {
  if (x.type === y.type) return x.type;
  if (!isFloat(x.type)) return isFloat(y.type) ? "double_type" : "int64_type";
  const exponent = Number(y.literal?.uniformValue());
  const fitsFloat =
    y.type === "float_type" || TYPES[y.type].bits <= 16 || Math.fround(exponent) === exponent;
  return fitsFloat && x.type !== "double_type" ? "float_type" : "double_type";
}

const power: Binary = (b, x, y) => {
  const type = powerType(x, y);
  return b.convert(b.map(ops.pow(), b.convert(x, type), b.convert(y, type)), x.type);
};

const clip: OperatorImporter = (node, b) => {
  const x = node.input(0);
  const [low, high] = ["min", "max"].map((name, i) =>
    node.has(name) ? node.number(name) : scalarInput(node, b, i + 1),
  );
  if (low !== undefined && high !== undefined) return b.map(ops.clip(), x, low, high);
  if (low !== undefined) return b.map(ops.max(), x, low);
  return high === undefined ? x : b.map(ops.min(), x, high);
};

const isInf: OperatorImporter = (node, b) => {
  const x = node.input(0);
  const [negative, positive] = ["detect_negative", "detect_positive"].map((it) =>
    node.flag(it, true),
  );
  if (!negative && !positive) return b.scalar("bool_type", 0, x.lens);
  const infinite = b.apply(ops.isinf(), x);
  if (negative && positive) return infinite;
  return b.map(ops.logicalAnd(), infinite, (negative ? isLess : isGreater)(b, x, 0));
};

const bitShift: Binary = (b, x, y, node) => {
  if (!node.has("direction")) fail("attribute direction is missing");
  const left = node.choice("direction", ["LEFT", "RIGHT"]) === "LEFT";
  return b.map(left ? ops.shiftLeft() : ops.shiftRight(), x, y);
};

export const elementwiseOperators: OperatorTable = {
  ...commonPointwise(unary, direct),

  IsInf: isInf,
  IsNaN: unary(ops.isnan),

  Mod: binary((b, x, y, node) => b.map(node.flag("fmod") ? ops.fmod() : ops.mod(), x, y)),
  Pow: binary(power),
  Clip: clip,
  Max: (node, b) => combineAll(b, ops.max, node.inputs),
  Min: (node, b) => combineAll(b, ops.min, node.inputs),
  Sum: (node, b) => total(node, b, 1),
  Mean: (node, b) => total(node, b, node.inputs.length),

  Equal: binary(isEqual),
  Less: binary(isLess),
  Greater: binary(isGreater),
  LessOrEqual: binary(isAtMost),
  GreaterOrEqual: binary((b, x, y) => isAtMost(b, y, x)),
  Where: (node, b) => b.map(ops.where(), node.input(0), node.input(1), node.input(2)),

  Not: unary(ops.not),
  And: direct(ops.logicalAnd),
  Or: direct(ops.logicalOr),
  Xor: direct(ops.logicalXor),

  BitwiseNot: (node, b) => b.map(ops.bitwiseXor(), node.input(0), -1),
  BitShift: binary(bitShift),
};
