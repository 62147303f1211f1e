/** Operators that mark a place and compute nothing. */
import { Argument } from "../../ir/argument.ts";
import { defineOperator } from "../../ir/operation.ts";
import { Shape } from "../../ir/shape.ts";
import { fail } from "../../util/errors.ts";
import { int, string } from "../attributes.ts";
import { viewOperator } from "../movement/define.ts";

const NO_ELEMENTS = new Shape("float_type", [0]);

/** An optional input that is left out. */
export const undefinedOp = defineOperator("undefined", {
  attrs: {},
  arity: 0,
  shape: () => NO_ELEMENTS,
  compute: () => Argument.zeros(NO_ELEMENTS),
});

/** Stands for a model's operator that we lack, so that the rest of the model can be looked at. */
export const unknown = defineOperator("unknown", {
  attrs: { op: string() },
  arity: [0, Infinity],
  takesDynamic: true,
  // Folding it would raise its error while the model is being read.
  impure: true,
  shape: (_, inputs) => inputs[0]?.asStandard() ?? NO_ELEMENTS,
  compute: ({ op }) => fail(`the operator ${op} is not supported, and cannot run`),
});

/** Marks a value for calibration, and passes it on. */
export const capture = viewOperator("capture", { ins_index: int() }, (_, input) => input);
