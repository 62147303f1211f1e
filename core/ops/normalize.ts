/** Attributes that are normalised: declared here, and applied by `Operation.normalized`. */
import type { Attribute, NormalizeContext } from "../ir/attribute.ts";
import type { Lens } from "../ir/shape.ts";
import { fail } from "../util/errors.ts";
import { braces, repeat, sameList } from "../util/lists.ts";
import { int, ints, optional } from "./attributes.ts";

export interface Bound {
  readonly outside: "check" | "clip";
  readonly inclusive: boolean;
}

/** A value counts from the end when negative, so it lies between minus the extent and the extent. */
export interface Normalization {
  /**
   * The extent: the first input's rank; the output's, where each value adds an axis; or the length
   * of the axis at the same place in the attribute `axes`.
   */
  readonly against: "input rank" | "output rank" | "axis length";
  readonly min: Bound;
  readonly max: Bound;
}

export const AXIS: Normalization = {
  against: "input rank",
  min: { outside: "check", inclusive: true },
  max: { outside: "check", inclusive: false },
};

export const NEW_AXIS: Normalization = { ...AXIS, against: "output rank" };

/** A place between two axes, or at either end. */
export const AXIS_GAP: Normalization = { ...AXIS, max: { outside: "check", inclusive: true } };

export const SLICE_BOUND: Normalization = {
  against: "axis length",
  min: { outside: "clip", inclusive: true },
  max: { outside: "clip", inclusive: true },
};

export function normalizeIndex(value: number, extent: number, how = AXIS): number {
  const low = how.min.inclusive ? -extent : 1 - extent;
  const high = how.max.inclusive ? extent : extent - 1;
  const refused =
    (value < low && how.min.outside === "check") || (value > high && how.max.outside === "check");
  if (refused) fail(`${value} is out of range: expected ${low} to ${high}`);
  const clipped = Math.min(Math.max(value, low), high);
  return clipped < 0 ? clipped + extent : Math.abs(clipped);
}

function normalizeAll(values: Lens, { inputs, attrs }: NormalizeContext, how: Normalization): Lens {
  const { lens } = inputs[0];
  const axes = attrs.axes as Lens;
  // Where the axes arrive as an input, the bounds cannot be measured yet.
  if (how.against === "axis length" && axes.length !== values.length) return values;
  const rank = lens.length + (how.against === "output rank" ? values.length : 0);
  const normal = values.map((value, i) =>
    normalizeIndex(value, how.against === "axis length" ? lens[axes[i]] : rank, how),
  );
  if (how.against !== "axis length" && normal.some((axis, i) => normal.indexOf(axis) !== i)) {
    fail(`${braces(values)} names an axis twice`);
  }
  return sameList(values, normal) ? values : normal;
}

export function axis(initial = 0, how = AXIS): Attribute<number> {
  return {
    ...int(initial),
    normalize: (value, { inputs }) =>
      normalizeIndex(value, inputs[0].ndim + (how.against === "output rank" ? 1 : 0), how),
  };
}

/** An axis that may be left unset. */
export function optionalAxis(): Attribute<number | undefined> {
  return {
    ...optional(int()),
    normalize: (value, { inputs }) =>
      value === undefined ? undefined : normalizeIndex(value, inputs[0].ndim),
  };
}

export function axes(how = AXIS): Attribute<Lens> {
  return { ...ints(), normalize: (values, context) => normalizeAll(values, context, how) };
}

/** One value for each spatial axis. The default is for two, and stretches to any number. */
export function spatial(fill: number): Attribute<Lens> {
  return {
    ...ints([fill, fill]),
    normalize(values, { inputs }) {
      const count = inputs[0].ndim - 2;
      if (values.length === count) return values;
      if (values.every((value) => value === fill)) return repeat(fill, count);
      return fail(`${braces(values)} does not suit ${count} spatial axes`);
    },
  };
}

/** Given as one value for each spatial axis or as two; normalised to all leading, all trailing. */
export function padding(): Attribute<Lens> {
  return {
    ...ints([0, 0]),
    normalize(values, { inputs }) {
      const count = inputs[0].ndim - 2;
      if (values.length === 2 * count) return values;
      if (values.length === count) return [...values, ...values];
      if (values.every((value) => value === 0)) return repeat(0, 2 * count);
      return fail(`${braces(values)} does not suit ${count} spatial axes`);
    },
  };
}
