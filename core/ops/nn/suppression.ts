import { Argument } from "../../ir/argument.ts";
import { defineOperator } from "../../ir/operation.ts";
import { Shape } from "../../ir/shape.ts";
import { fail } from "../../util/errors.ts";
import { range } from "../../util/lists.ts";
import { bool } from "../attributes.ts";
import { checkLens, checkRank, isGiven } from "./operands.ts";

/** Overlaps are rounded as float32 arithmetic would, since they may equal the threshold. */
const { fround } = Math;

interface Box {
  readonly low: readonly number[];
  readonly high: readonly number[];
  readonly area: number;
}

function boxOf(fields: ArrayLike<number>, centred: boolean): Box {
  const ends = [0, 1].map((axis) => {
    const [a, b] = [fields[axis], fields[axis + 2]];
    return centred ? [fround(a - b / 2), fround(a + b / 2)] : [Math.min(a, b), Math.max(a, b)];
  });
  const [height, width] = ends.map(([low, high]) => fround(high - low));
  return {
    low: ends.map(([low]) => low),
    high: ends.map(([, high]) => high),
    area: fround(height * width),
  };
}

function sharedLength(a: Box, b: Box, axis: number): number {
  const length = Math.min(a.high[axis], b.high[axis]) - Math.max(a.low[axis], b.low[axis]);
  return fround(Math.max(length, 0));
}

function intersectionOverUnion(a: Box, b: Box): number {
  const shared = fround(sharedLength(a, b, 0) * sharedLength(a, b, 1));
  return shared > 0 ? fround(shared / fround(fround(a.area + b.area) - shared)) : 0;
}

/** Takes the candidates in order, passing over any that overlaps one already taken. */
function select(boxes: Box[], candidates: number[], most: number, overlap: number): number[] {
  const kept: number[] = [];
  for (const candidate of candidates) {
    if (kept.length >= most) break;
    const hides = (other: number): boolean =>
      intersectionOverUnion(boxes[other], boxes[candidate]) > overlap;
    if (!kept.some(hides)) kept.push(candidate);
  }
  return kept;
}

/**
 * Inputs: boxes, scores, the most boxes for each class, and the overlap and score thresholds. Each
 * row of the result is [image, class, box]. Unless it is dynamic, rows of zeros follow.
 */
export const nonmaxsuppression = defineOperator("nonmaxsuppression", {
  attrs: { center_point_box: bool(), use_dyn_output: bool() },
  arity: [2, 5],
  shape({ use_dyn_output }, [boxes, scores]) {
    checkRank("scores", scores, 3);
    checkLens("boxes", boxes, [scores.lens[0], scores.lens[2], 4]);
    if (!use_dyn_output) return new Shape("int64_type", [scores.elements, 3]);
    return Shape.dynamic("int64_type", [
      { min: 0, max: scores.elements },
      { min: 3, max: 3 },
    ]);
  },
  compute({ center_point_box, use_dyn_output }, [boxes, scores, ...limits], { shape }) {
    const [most = 0, overlap = 0, threshold] = limits.map((limit) =>
      isGiven(limit.shape) ? limit.numbers()[0] : undefined,
    );
    if (!(overlap >= 0 && overlap <= 1)) fail(`iou_threshold ${overlap} is not between 0 and 1`);
    const [batch, classes, count] = scores.shape.lens;
    const [fields, allScores] = [boxes.numbers(), scores.numbers()];
    const rows = range(batch).flatMap((image) => {
      const found = range(image * count, (image + 1) * count).map((box) =>
        boxOf(fields.subarray(4 * box, 4 * box + 4), center_point_box),
      );
      return range(classes).flatMap((label) => {
        const score = allScores.subarray((image * classes + label) * count);
        const candidates = range(count)
          .filter((box) => threshold === undefined || score[box] > threshold)
          .sort((a, b) => score[b] - score[a]);
        return select(found, candidates, most, overlap).flatMap((box) => [image, label, box]);
      });
    });
    const result = use_dyn_output ? shape.withLens([rows.length / 3, 3]) : shape;
    return Argument.generate(result, (i) => rows[i] ?? 0);
  },
});
