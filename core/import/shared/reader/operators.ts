/** Operators that ONNX and TensorFlow define alike. */
import type { Operator } from "../../../ir/operation.ts";
import * as ops from "../../../ops/index.ts";
import { checkOneElement } from "../../../ops/movement/define.ts";
import { progressionLength } from "../../../ops/movement/progression.ts";
import { fail } from "../../../util/errors.ts";
import { range } from "../../../util/lists.ts";
import type { OperatorImporter, OperatorTable } from "../../node.ts";
import { checkedAxis } from "../axes.ts";
import { sequence } from "../constants.ts";

type Pointwise = Readonly<Record<string, Operator>>;
type Adapter = (operator: Operator) => OperatorImporter;

const UNARY: Pointwise = {
  Abs: ops.abs,
  Acos: ops.acos,
  Acosh: ops.acosh,
  Asin: ops.asin,
  Asinh: ops.asinh,
  Atan: ops.atan,
  Atanh: ops.atanh,
  Ceil: ops.ceil,
  Cos: ops.cos,
  Cosh: ops.cosh,
  Erf: ops.erf,
  Exp: ops.exp,
  Expm1: ops.expm1,
  Floor: ops.floor,
  Log: ops.log,
  Log1p: ops.log1p,
  Neg: ops.neg,
  Reciprocal: ops.recip,
  Relu: ops.relu,
  Round: ops.nearbyint,
  Sigmoid: ops.sigmoid,
  Sign: ops.sign,
  Sin: ops.sin,
  Sinh: ops.sinh,
  Sqrt: ops.sqrt,
  Tan: ops.tan,
  Tanh: ops.tanh,
};

const BINARY: Pointwise = {
  Add: ops.add,
  BitwiseAnd: ops.bitwiseAnd,
  BitwiseOr: ops.bitwiseOr,
  BitwiseXor: ops.bitwiseXor,
  Div: ops.div,
  Mul: ops.mul,
  Sub: ops.sub,
};

/** Those of the same name in both formats. Each format has its own way to read their operands. */
export function commonPointwise(unary: Adapter, binary: Adapter): OperatorTable {
  return Object.fromEntries([
    ...Object.entries(UNARY).map(([name, operator]) => [name, unary(operator)]),
    ...Object.entries(BINARY).map(([name, operator]) => [name, binary(operator)]),
  ]);
}

/** A running sum or product, along the axis that the second input gives. */
export function cumulative(operator: Operator<ops.ScanAttrs>): OperatorImporter {
  return (node, b) => {
    const x = node.input(0);
    const axis = checkedAxis(node.constantNumber(1), x.ndim);
    const [exclusive, reverse] = [node.flag("exclusive"), node.flag("reverse")];
    return b.apply(operator({ axis, exclusive, reverse }), x);
  };
}

export const rangeOf: OperatorImporter = (node, b) => {
  const { type } = node.input(0);
  const [start, limit, delta] = range(3).map((index) => {
    if (node.input(index).type !== type) fail("its inputs must have one type");
    checkOneElement(node.input(index).shape, `input ${index}`);
    return node.constant(index).values()[0];
  });
  return sequence(b, type, progressionLength(start, limit, delta), start, delta);
};
