/** The operators that give a module its structure. */
import { fail } from "../util/errors.ts";
import { Argument } from "./argument.ts";
import type { Attribute } from "./attribute.ts";
import { defineOperator } from "./operation.ts";
import { Shape } from "./shape.ts";

const name: Attribute<string> = { default: "", parse: String, print: String, toPlain: String };

const givenShape = (): Shape => fail("its shape is given, not inferred");

export const parameterOp = defineOperator("@param", {
  attrs: { parameter: name },
  arity: 0,
  shape: givenShape,
});

export const literalOp = defineOperator("@literal", { attrs: {}, arity: 0, shape: givenShape });

const NOTHING = Shape.tuple([]);

export const returnOp = defineOperator("@return", {
  attrs: {},
  arity: [0, Infinity],
  takesDynamic: true,
  shape: () => NOTHING,
  compute: (_, args) => Argument.tuple(args),
});
