/** A line for each case: an operation, its inputs, and the literal value that it must give. */
import { test } from "uvu";
import * as assert from "uvu/assert";
import { Argument, Module, makeOp, Shape } from "../../core/index.ts";
import { evaluate } from "../../core/ir/evaluate.ts";
import { range } from "../../core/util/lists.ts";
import { expectClose, runOn } from "../support/graphs.ts";

const lensOf = (values) => (Array.isArray(values) ? [values.length, ...lensOf(values[0])] : []);

/** From nested lists, or from a flat list and `lens`. */
export function tensor(type, values, lens = lensOf(values)) {
  return Argument.from(new Shape(`${type}_type`, lens), [values].flat(Infinity));
}

export const floats = (values, lens?) => tensor("float", values, lens);
export const longs = (values, lens?) => tensor("int64", values, lens);

export const apply = (name, attrs, ...args) => evaluate(makeOp(name, attrs), args);

/** The same values, laid out in column-major order. */
function transposedInMemory(arg) {
  const { type, lens, ndim } = arg.shape;
  return Argument.zeros(Shape.permuted(type, lens, range(ndim).reverse())).assign(arg);
}

function expectResult(actual, expected) {
  if (!Array.isArray(expected)) return expectClose(actual, expected, 1e-6);
  assert.is(actual.subArguments.length, expected.length);
  for (const [i, part] of expected.entries()) expectResult(actual.subArguments[i], part);
}

async function runAlone(target, op, args) {
  const module = new Module();
  const parameters = args.map((arg, i) => module.addParameter(`x${i}`, arg.shape));
  module.addReturn([module.addInstruction(op, parameters)]);
  const inputs = Object.fromEntries(args.map((arg, i) => [`x${i}`, arg]));
  return (await runOn(target, module, inputs))[0];
}

const describe = (name, attrs, args) =>
  `${makeOp(name, attrs)} of ${args.map((arg) => `{${arg.shape}}`).join(" ")}`;

/** Checks the reference meaning, on two layouts, and both targets. A list stands for a tuple. */
export function gives(name, attrs, args, expected) {
  test(describe(name, attrs, args), async () => {
    expectResult(apply(name, attrs, ...args), expected);
    expectResult(apply(name, attrs, ...args.map(transposedInMemory)), expected);
    for (const target of ["ref", "cpu"]) {
      expectResult(await runAlone(target, makeOp(name, attrs), args), expected);
    }
  });
}

export function refuses(name, attrs, args, message) {
  test(`${describe(name, attrs, args)} is refused`, () => {
    const isClear = (error) => error.name === "MigraphxError" && message.test(error.message);
    assert.throws(() => apply(name, attrs, ...args), isClear);
  });
}
