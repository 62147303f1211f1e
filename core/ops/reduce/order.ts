/** Operators that rank elements. */
import { Argument } from "../../ir/argument.ts";
import type { Scalar } from "../../ir/dtype.ts";
import { defineOperator, type Operator } from "../../ir/operation.ts";
import { Shape } from "../../ir/shape.ts";
import { fail } from "../../util/errors.ts";
import { range } from "../../util/lists.ts";
import { bool, int } from "../attributes.ts";
import { checkSameLens } from "../checks.ts";
import { axis } from "../normalize.ts";
import { lineCount, linePositions } from "./lines.ts";

/** A total order, with NaN above every number. */
export function compareValues(a: Scalar, b: Scalar): number {
  if (a < b) return -1;
  return a > b ? 1 : Number(Number.isNaN(a)) - Number(Number.isNaN(b));
}

export interface ExtremeAttrs {
  readonly axis: number;
  readonly select_last_index: boolean;
}

/** The axis stays, with length 1. As in numpy, NaN beats every number. */
function indexOfExtreme(
  name: string,
  beats: (value: Scalar, best: Scalar) => boolean,
): Operator<ExtremeAttrs> {
  return defineOperator<ExtremeAttrs>(name, {
    attrs: { axis: axis(0), select_last_index: bool(false) },
    arity: 1,
    shape({ axis }, [x]) {
      const shape = new Shape("int64_type", x.lens.with(axis, 1));
      return x.elements === 0 && shape.elements > 0 ? fail(`axis ${axis} is empty`) : shape;
    },
    compute({ axis, select_last_index }, [x], { shape }) {
      const [values, length] = [x.values(), x.shape.lens[axis]];
      const positionOf = linePositions(x.shape.lens, axis);
      const [first, step] = select_last_index ? [length - 1, -1] : [0, 1];
      return Argument.generate(shape, (line) => {
        let best = first;
        for (let i = first; i >= 0 && i < length; i += step) {
          const value = values[positionOf(line, i)];
          if (Number.isNaN(value)) return i;
          if (beats(value, values[positionOf(line, best)])) best = i;
        }
        return best;
      });
    },
  });
}

export const argmax = indexOfExtreme("argmax", (value, best) => value > best);
export const argmin = indexOfExtreme("argmin", (value, best) => value < best);

/**
 * A tuple of the values, best first, and their indices. Equal values keep their order. A second
 * input gives the index to report for each element.
 */
export const topk = defineOperator("topk", {
  attrs: { k: int(1), axis: axis(0), largest: bool(true) },
  arity: [1, 2],
  shape({ k, axis }, inputs) {
    checkSameLens(inputs);
    const [x] = inputs;
    if (!Number.isInteger(k) || k < 0 || k > x.lens[axis]) {
      fail(`k is ${k}, but the axis has length ${x.lens[axis]}`);
    }
    const values = x.withLens(x.lens.with(axis, k));
    return Shape.tuple([values, values.withType("int64_type")]);
  },
  compute({ k, axis, largest }, [x, given]) {
    const { lens } = x.shape;
    const shape = new Shape("int64_type", lens.with(axis, k));
    const [from, to] = [lens, shape.lens].map((it) => linePositions(it, axis));
    const [values, labels] = [x.values(), given?.values()];
    const [sources, indices]: [number[], Scalar[]] = [Array(shape.elements), Array(shape.elements)];
    const direction = largest ? -1 : 1;
    for (const line of range(lineCount(lens, axis))) {
      const row = range(lens[axis]).map((i) => values[from(line, i)]);
      const order = range(row.length).sort((i, j) => direction * compareValues(row[i], row[j]));
      for (let rank = 0; rank < k; rank++) {
        const source = from(line, order[rank]);
        sources[to(line, rank)] = source;
        indices[to(line, rank)] = labels ? labels[source] : order[rank];
      }
    }
    const top = x.take(shape.lens, (position) => sources[position]);
    return Argument.tuple([top, Argument.from(shape, indices)]);
  },
});
