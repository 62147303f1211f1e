/** Arithmetic, activations, comparisons and logic. */
import { isFloat, TYPES } from "../../../ir/dtype.ts";
import type { Instruction } from "../../../ir/instruction.ts";
import type { Operator } from "../../../ir/operation.ts";
import type { Builder } from "../../../ops/builder.ts";
import * as ops from "../../../ops/index.ts";
import { fail } from "../../../util/errors.ts";
import { braces, range, repeat } from "../../../util/lists.ts";
import type { OperatorImporter, OperatorTable } from "../../node.ts";
import { softplus, softsign } from "../../shared/activations.ts";
import { isAtMost, isEqual, isGreater, isLess } from "../../shared/compare.ts";
import { inFullPrecision } from "../../shared/precision.ts";
import { commonPointwise } from "../../shared/reader/operators.ts";
import { typeAttribute } from "../types.ts";
import { hasChannelsLast, inAnyLayout } from "./layout.ts";

type Formula = (b: Builder, ...inputs: Instruction[]) => Instruction;

const SELU = { alpha: 1.6732632423543772, scale: 1.0507009873554805 };

function formula(arity: number, build: Formula): OperatorImporter {
  return (node, b) => {
    const inputs = range(arity).map((i) => node.input(i));
    return inAnyLayout(b, inputs, (operands) => build(b, ...operands));
  };
}

function rounded(arity: number, build: Formula): OperatorImporter {
  return formula(arity, (b, ...inputs) => inFullPrecision(b, inputs, (...it) => build(b, ...it)));
}

function unary(operator: Operator): OperatorImporter {
  return formula(1, (b, x) => b.apply(operator(), x));
}

function binary(operator: Operator): OperatorImporter {
  return formula(2, (b, x, y) => b.map(operator(), x, y));
}

/** 0 where the input at `place` is 0, even if the formula would give NaN. */
function zeroWith(place: number, build: Formula): OperatorImporter {
  return rounded(2, (b, ...it) => b.map(ops.where(), isEqual(b, it[place], 0), 0, build(b, ...it)));
}

const floorDiv: Formula = (b, x, y) => {
  if (isFloat(x.type)) return b.apply(ops.floor(), b.div(x, y));
  // The two remainders differ just where truncation has rounded up.
  const exact = isEqual(b, b.map(ops.mod(), x, y), b.map(ops.fmod(), x, y));
  const quotient = b.div(x, y);
  return b.map(ops.where(), exact, quotient, b.sub(quotient, 1));
};

const truncateDiv: Formula = (b, x, y) => {
  const quotient = b.div(x, y);
  if (!isFloat(x.type)) return quotient;
  const [up, down] = [ops.ceil, ops.floor].map((round) => b.apply(round(), quotient));
  return b.map(ops.where(), isLess(b, quotient, 0), up, down);
};

const select = formula(3, (b, condition, x, y) => b.map(ops.where(), condition, x, y));

/** A vector of conditions picks whole rows, where SelectV2 would broadcast it along the last axis. */
const selectRows: OperatorImporter = (node, b) => {
  const [condition, x] = [node.input(0), node.input(1)];
  if (condition.ndim !== 1 || x.ndim < 2) return select(node, b);
  const rows = b.reshape(condition, [...condition.lens, ...repeat(1, x.ndim - 1)]);
  return node.emit("SelectV2", [rows, x, node.input(2)]);
};

const biasAdd: OperatorImporter = (node, b) => {
  const [x, bias] = [node.input(0), node.input(1)];
  const axis = hasChannelsLast(node) ? x.ndim - 1 : 1;
  if (x.ndim < 2 || bias.ndim !== 1 || bias.lens[0] !== x.lens[axis]) {
    fail(`a bias of ${braces(bias.lens)} does not suit an input of ${braces(x.lens)}`);
  }
  const spread = b.reshape(bias, [...bias.lens, ...repeat(1, x.ndim - axis - 1)]);
  return inAnyLayout(b, [x, spread], ([p, q]) => b.add(p, q));
};

const cast: OperatorImporter = (node, b) => {
  const [from, to] = [node.input(0).type, typeAttribute(node, "DstT")];
  const narrows = isFloat(from) && isFloat(to) && TYPES[to].bits < TYPES[from].bits;
  if (narrows && node.flag("Truncate")) fail("Truncate is not supported");
  return inAnyLayout(b, [node.input(0)], ([x]) => b.convert(x, to));
};

const leakyRelu: OperatorImporter = (node, b) => {
  const op = ops.leakyRelu({ alpha: node.number("alpha", 0.2) });
  return inAnyLayout(b, [node.input(0)], ([x]) => b.apply(op, x));
};

const total: Formula = (b, ...terms) => terms.reduce((sum, term) => b.add(sum, term));

export const elementwiseOperators: OperatorTable = {
  ...commonPointwise(unary, binary),

  Cast: cast,
  Erfc: rounded(1, (b, x) => b.sub(1, b.apply(ops.erf(), x))),
  Inv: unary(ops.recip),
  Rint: unary(ops.nearbyint),
  Rsqrt: unary(ops.rsqrt),
  Square: formula(1, (b, x) => b.mul(x, x)),

  Elu: formula(1, (b, x) => b.apply(ops.elu({ alpha: 1 }), x)),
  LeakyRelu: leakyRelu,
  Relu6: formula(1, (b, x) => b.map(ops.clip(), x, 0, 6)),
  Selu: rounded(1, (b, x) => b.mul(b.apply(ops.elu({ alpha: SELU.alpha }), x), SELU.scale)),
  Softplus: rounded(1, softplus),
  Softsign: rounded(1, softsign),

  AddN: (node, b) => rounded(Math.max(node.inputs.length, 1), total)(node, b),
  AddV2: binary(ops.add),
  BiasAdd: biasAdd,
  BiasAddV1: biasAdd,
  ClipByValue: formula(3, (b, x, low, high) => b.map(ops.max(), b.map(ops.min(), x, high), low)),
  DivNoNan: zeroWith(1, (b, x, y) => b.div(x, y)),
  FloorDiv: formula(2, floorDiv),
  FloorMod: binary(ops.mod),
  Maximum: binary(ops.max),
  Minimum: binary(ops.min),
  Mod: binary(ops.fmod),
  MulNoNan: zeroWith(1, (b, x, y) => b.mul(x, y)),
  Pow: binary(ops.pow),
  RealDiv: binary(ops.div),
  SquaredDifference: binary(ops.sqdiff),
  TruncateDiv: formula(2, truncateDiv),
  TruncateMod: binary(ops.fmod),
  Xdivy: zeroWith(0, (b, x, y) => b.div(x, y)),
  Xlogy: zeroWith(0, (b, x, y) => b.mul(x, b.apply(ops.log(), y))),

  Equal: formula(2, isEqual),
  Greater: formula(2, isGreater),
  GreaterEqual: formula(2, (b, x, y) => isAtMost(b, y, x)),
  IsFinite: formula(1, (b, x) => isLess(b, b.apply(ops.abs(), x), Infinity)),
  IsInf: unary(ops.isinf),
  IsNan: unary(ops.isnan),
  Less: formula(2, isLess),
  LessEqual: formula(2, isAtMost),
  NotEqual: formula(2, (b, x, y) => b.apply(ops.not(), isEqual(b, x, y))),
  Select: selectRows,
  SelectV2: select,

  Invert: formula(1, (b, x) => b.map(ops.bitwiseXor(), x, -1)),
  LogicalAnd: binary(ops.logicalAnd),
  LogicalNot: unary(ops.not),
  LogicalOr: binary(ops.logicalOr),
};
