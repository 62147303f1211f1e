import { Argument } from "../../ir/argument.ts";
import { defineOperator } from "../../ir/operation.ts";
import { Shape } from "../../ir/shape.ts";
import { fail } from "../../util/errors.ts";
import { range } from "../../util/lists.ts";
import { bool } from "../attributes.ts";
import { checkLens, checkRank, isGiven } from "./operands.ts";

/** Overlaps are rounded as float32 arithmetic would, since they may equal the threshold. */
const { fround } = Math;

/** A box is its low and high ends on two axes, and then its area. */
const [LOW, HIGH, AREA, BOX_FIELDS] = [0, 2, 4, 5];

function cornersOf(fields: ArrayLike<number>, centred: boolean): Float64Array {
  const boxes = new Float64Array((fields.length / 4) * BOX_FIELDS);
  for (let from = 0, to = 0; from < fields.length; from += 4, to += BOX_FIELDS) {
    let area = 1;
    for (let axis = 0; axis < 2; axis++) {
      const [a, b] = [fields[from + axis], fields[from + axis + 2]];
      const low = centred ? fround(a - b / 2) : Math.min(a, b);
      const high = centred ? fround(a + b / 2) : Math.max(a, b);
      boxes[to + LOW + axis] = low;
      boxes[to + HIGH + axis] = high;
      area *= fround(high - low);
    }
    boxes[to + AREA] = fround(area);
  }
  return boxes;
}

function sharedLength(boxes: Float64Array, a: number, b: number): number {
  return Math.min(boxes[a + HIGH], boxes[b + HIGH]) - Math.max(boxes[a + LOW], boxes[b + LOW]);
}

function intersectionOverUnion(boxes: Float64Array, a: number, b: number): number {
  const height = sharedLength(boxes, a, b);
  if (!(height > 0)) return 0;
  const shared = fround(fround(height) * fround(sharedLength(boxes, a + 1, b + 1)));
  const union = fround(fround(boxes[a + AREA] + boxes[b + AREA]) - shared);
  return shared > 0 ? fround(shared / union) : 0;
}

/** The boxes that pass the threshold, best first. A heap sorts only as many as are asked for. */
function* ranked(scores: ArrayLike<number>, threshold: number | undefined): Generator<number> {
  const heap = new Int32Array(scores.length);
  let size = 0;
  for (let box = 0; box < scores.length; box++) {
    if (threshold === undefined || scores[box] > threshold) heap[size++] = box;
  }
  const precedes = (a: number, b: number): boolean =>
    scores[a] > scores[b] || (scores[a] === scores[b] && a < b);
  function sink(from: number, box: number): void {
    let slot = from;
    for (let child = 2 * slot + 1; child < size; child = 2 * slot + 1) {
      if (child + 1 < size && precedes(heap[child + 1], heap[child])) child++;
      if (!precedes(heap[child], box)) break;
      heap[slot] = heap[child];
      slot = child;
    }
    heap[slot] = box;
  }
  for (let slot = (size >> 1) - 1; slot >= 0; slot--) sink(slot, heap[slot]);
  while (size > 0) {
    yield heap[0];
    sink(0, heap[--size]);
  }
}

/** Takes the candidates in order, passing over any that overlaps one already taken. */
function select(
  boxes: Float64Array,
  candidates: Iterable<number>,
  most: number,
  overlap: number,
): number[] {
  const kept: number[] = [];
  for (const candidate of candidates) {
    if (kept.length >= most) break;
    const at = candidate * BOX_FIELDS;
    let hidden = false;
    for (let i = 0; i < kept.length && !hidden; i++) {
      hidden = intersectionOverUnion(boxes, kept[i] * BOX_FIELDS, at) > overlap;
    }
    if (!hidden) kept.push(candidate);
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
      const own = fields.subarray(4 * count * image, 4 * count * (image + 1));
      const found = cornersOf(own, center_point_box);
      return range(classes).flatMap((label) => {
        const first = (image * classes + label) * count;
        const candidates = ranked(allScores.subarray(first, first + count), threshold);
        return select(found, candidates, most, overlap).flatMap((box) => [image, label, box]);
      });
    });
    const result = Argument.zeros(use_dyn_output ? shape.withLens([rows.length / 3, 3]) : shape);
    (result.data as BigInt64Array).set(rows.map(BigInt));
    return result;
  },
});
