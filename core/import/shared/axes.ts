/** Axes as models give them, which count from the end when negative. */
import type { Lens } from "../../ir/shape.ts";
import { fail } from "../../util/errors.ts";
import { braces } from "../../util/lists.ts";

export function checkedAxis(axis: number, rank: number): number {
  if (Number.isInteger(axis) && axis >= -rank && axis < rank) return axis < 0 ? axis + rank : axis;
  return fail(`axis ${axis} is out of range for a tensor of rank ${rank}`);
}

export function checkedAxes(axes: Lens, rank: number): Lens {
  const checked = axes.map((axis) => checkedAxis(axis, rank));
  if (checked.every((axis, i) => checked.indexOf(axis) === i)) return checked;
  return fail(`${braces(axes)} names an axis twice`);
}
