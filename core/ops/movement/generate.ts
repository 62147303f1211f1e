/** Operators that make a tensor from a few values. */
import { Argument } from "../../ir/argument.ts";
import { splitAt } from "../../ir/indexing.ts";
import { defineOperator } from "../../ir/operation.ts";
import { openAxis, Shape } from "../../ir/shape.ts";
import { fail } from "../../util/errors.ts";
import { int, optional } from "../attributes.ts";
import { checkSameType } from "../checks.ts";
import { axis, NEW_AXIS } from "../normalize.ts";
import { checkOneElement, lensFrom } from "./define.ts";
import { progression, progressionLength } from "./progression.ts";

/** The first input's one value, in the shape of the second. */
export const fill = defineOperator("fill", {
  attrs: {},
  arity: 2,
  shape(_, [value, buffer]) {
    checkSameType([value, buffer]);
    checkOneElement(value, "the value");
    return buffer.asStandard();
  },
  compute: (_, [value], { shape }) => value.take(shape.lens, () => 0),
});

/** The lengths of the input's axes from `start` up to `end`. */
export const dimensionsOf = defineOperator("dimensions_of", {
  attrs: { start: int(0), end: int(0) },
  arity: 1,
  takesDynamic: true,
  shape({ start, end }, [x]) {
    const rank = x === Shape.unknown ? end : x.ndim;
    if (start >= 0 && start < end && end <= rank) return new Shape("int64_type", [end - start]);
    return fail(`${start} to ${end} is not a range of the input's ${rank} axes`);
  },
  compute: ({ start, end }, [x], { shape }) => Argument.from(shape, x.shape.lens.slice(start, end)),
});

/** The inputs are the start, the limit and the delta. */
export const dynamicRange = defineOperator("dynamic_range", {
  attrs: { max_output: int(2 ** 31 - 1) },
  arity: 3,
  shape({ max_output }, inputs) {
    checkSameType(inputs);
    if (max_output < 0) fail("max_output must not be negative");
    for (const input of inputs) checkOneElement(input, "each input");
    return Shape.dynamic(inputs[0].type, [{ min: 0, max: max_output }]);
  },
  compute({ max_output }, args, { shape }) {
    const [start, limit, delta] = args.map((arg) => arg.values()[0]);
    const length = Math.min(progressionLength(start, limit, delta), max_output);
    return Argument.generate(shape.withLens([length]), progression(shape.type, start, delta));
  },
});

/**
 * The inputs are the indices, the depth unless it is an attribute, and the values for off and on.
 * An index that is out of range gives all off.
 */
export const onehot = defineOperator("onehot", {
  attrs: { axis: axis(-1, NEW_AXIS), depth: optional(int()) },
  arity: [2, 3],
  shape({ axis, depth }, [indices, ...rest]) {
    const values = rest[rest.length - 1];
    if (values.elements !== 2) fail("the last input must hold two values, off and on");
    if (rest.length !== (depth === undefined ? 2 : 1)) {
      fail("the depth must be given once: as an attribute, or as the second input");
    }
    if (depth !== undefined) return values.withLens(indices.lens.toSpliced(axis, 0, depth));
    checkOneElement(rest[0], "the depth");
    const dims = indices.lens.map((len) => ({ min: len, max: len }));
    return Shape.dynamic(values.type, dims.toSpliced(axis, 0, openAxis()));
  },
  compute(attrs, [indices, ...rest]) {
    const depth = attrs.depth ?? lensFrom(rest[0])[0];
    const lens = indices.shape.lens.toSpliced(attrs.axis, 0, depth);
    const [, , inner] = splitAt(lens, attrs.axis);
    const hot = indices.numbers();
    return rest[rest.length - 1].take(lens, (position) => {
      const row = Math.floor(position / inner);
      const index = Math.trunc(hot[Math.floor(row / depth) * inner + (position % inner)]);
      return Number((index < 0 ? index + depth : index) === row % depth);
    });
  },
});
