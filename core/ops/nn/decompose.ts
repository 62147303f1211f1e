/** Rewrites the less common operators into the few primitives that fast targets have kernels for. */
import type { Instruction } from "../../ir/instruction.ts";
import type { AnyOperator, Operator } from "../../ir/operation.ts";
import type { Builder } from "../builder.ts";
import * as ops from "../index.ts";
import { decomposeLastState, decomposeLayer } from "./decompositions/recurrent.ts";
import { decomposeResize } from "./decompositions/resize.ts";
import {
  decomposeConvolutionBackwards,
  decomposeGlobalPooling,
  decomposeIm2col,
  decomposeLrn,
} from "./decompositions/windows.ts";

type Decomposition<A = object> = (b: Builder, ins: Instruction<A>) => Instruction | undefined;

function entry<A extends object>(
  operator: Operator<A>,
  decomposition: Decomposition<NoInfer<A>>,
): [AnyOperator, Decomposition] {
  return [operator as AnyOperator, decomposition as Decomposition];
}

const DECOMPOSITIONS = new Map([
  entry(ops.convolutionBackwards, decomposeConvolutionBackwards),
  entry(ops.im2col, decomposeIm2col),
  entry(ops.lrn, decomposeLrn),
  entry(ops.pooling, decomposeGlobalPooling),
  entry(ops.resize, decomposeResize),
  entry(ops.rnn, decomposeLayer),
  entry(ops.gru, decomposeLayer),
  entry(ops.lstm, decomposeLayer),
  entry(ops.rnnLastHsOutput, decomposeLastState),
  entry(ops.rnnLastCellOutput, decomposeLastState),
]);

export const DECOMPOSED_OPERATORS = [...DECOMPOSITIONS.keys()];

/** An equal value built from primitives, or undefined if `ins` is to stay as it is. */
export function decompose(b: Builder, ins: Instruction): Instruction | undefined {
  return DECOMPOSITIONS.get(ins.op.def)?.(b, ins);
}
