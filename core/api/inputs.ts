/** Checks what a user passes to `run` against the program's parameters. */
import { Argument } from "../ir/argument.ts";
import { type DType, TYPES, type TypedArray } from "../ir/dtype.ts";
import { type Lens, Shape } from "../ir/shape.ts";
import { checkedSizes } from "../ir/shape-data.ts";
import { fail } from "../util/errors.ts";
import { product } from "../util/lists.ts";

/** A bare typed array takes the parameter's lengths; where those are open, give `lens` with it. */
export type Input = Argument | TypedArray | { readonly data: TypedArray; readonly lens: Lens };
export type Inputs = Readonly<Record<string, Input>>;

const PLAIN_TYPES = (Object.keys(TYPES) as DType[]).filter(
  (type) => !TYPES[type].codec && TYPES[type].kind !== "bool",
);

export function checkInput(name: string, expected: Shape, inputs: Inputs): Argument {
  if (!Object.hasOwn(inputs, name)) fail(`Parameter not found: ${name}`);
  const arg = toArgument(name, expected, inputs[name]);
  if (!fits(arg.shape, expected)) {
    fail(`Incorrect shape {${arg.shape}} for parameter: ${name} should be: ${expected}`);
  }
  if (!arg.subArguments && !(arg.data instanceof TYPES[arg.shape.type].array)) {
    fail(`Parameter ${name} has the data of a ${arg.data?.constructor.name} for {${arg.shape}}`);
  }
  if (!arg.subArguments && arg.data.length < arg.shape.span) {
    fail(`Parameter ${name} has ${arg.data.length} elements, too few for {${arg.shape}}`);
  }
  const scalarForms = !expected.dynamic && arg.shape.ndim !== expected.ndim;
  return scalarForms ? arg.reshape(expected.lens) : arg;
}

function toArgument(name: string, expected: Shape, input: Input): Argument {
  if (input instanceof Argument) return input;
  const { data, lens } = ArrayBuffer.isView(input)
    ? { data: input, lens: undefined }
    : Object(input);
  const type = [expected.type, ...PLAIN_TYPES].find((it) => data instanceof TYPES[it].array);
  if (!type) fail(`Parameter ${name} must be an Argument, a typed array, or { data, lens }`);
  const given = lens ? checkedSizes(`the lens of ${name}`, lens) : lensFor(data.length, expected);
  if (product(given) !== data.length) {
    fail(`Parameter ${name} has ${data.length} elements, but its lens need ${product(given)}`);
  }
  return new Argument(new Shape(type, given), data);
}

/** The lengths that `count` elements can only mean; failing that, a flat list, which will not fit. */
function lensFor(count: number, { dynDims, lens, elements }: Shape): Lens {
  if (!dynDims) return count === elements ? lens : [count];
  const fixed = dynDims.filter(({ min, max }) => min === max).map((dim) => dim.min);
  const rest = count / product(fixed);
  if (fixed.length !== dynDims.length - 1 || !Number.isInteger(rest)) return [count];
  return dynDims.map(({ min, max }) => (min === max ? min : rest));
}

function fits(given: Shape, expected: Shape): boolean {
  if (expected === Shape.unknown) return true;
  const { subShapes, dynDims } = expected;
  if (subShapes) {
    const parts = given.subShapes;
    return parts?.length === subShapes.length && parts.every((it, i) => fits(it, subShapes[i]));
  }
  if (given.type !== expected.type) return false;
  if (!dynDims) return given.sameValues(expected) || [given, expected].every(isScalarForm);
  // No axes at all is how a model says that even the rank is open.
  if (dynDims.length === 0) return true;
  const allows = (len: number, axis: number): boolean =>
    dynDims[axis].min !== dynDims[axis].max || len === dynDims[axis].min;
  return given.ndim === dynDims.length && given.lens.every(allows);
}

/** A scalar may have no axes, or one of length 1. */
export function isScalarForm(shape: Shape): boolean {
  return shape.ndim <= 1 && shape.elements === 1;
}
