import type { Attribute } from "../../ir/attribute.ts";
import { infer } from "../../ir/infer.ts";
import { shapesOf } from "../../ir/module.ts";
import { defineOperator, type Operation } from "../../ir/operation.ts";
import { fail } from "../../util/errors.ts";
import { int } from "../attributes.ts";
import { identity } from "../movement/reshape.ts";

const operation: Attribute<Operation> = {
  default: identity(),
  parse: () => fail("only the compiler makes closures"),
  print: String,
  toPlain: (op) => op.key,
};

/**
 * Control flow whose modules used values of their parent. Those are now its last `captured` inputs,
 * and the last parameters of each module.
 */
export const closure = defineOperator("closure", {
  attrs: { op: operation, captured: int() },
  arity: [1, Infinity],
  takesDynamic: true,
  shape: ({ op, captured }, inputs, modules) =>
    infer(op, inputs.slice(0, -captured), modules).shape,
  control({ op, captured }, args, context) {
    const [own, extra] = [args.slice(0, -captured), args.slice(-captured)];
    const { normalized, shape } = infer(op, shapesOf(own), context.modules);
    const control = op.def.control ?? fail(`${op.name} cannot use values from outside its module`);
    return control(normalized.attrs, own, {
      ...context,
      shape,
      run: (module, given) => context.run(module, [...given, ...extra]),
    });
  },
});
