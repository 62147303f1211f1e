/** Pooling regions of interest down to a fixed size. */
import { Argument } from "../../ir/argument.ts";
import { forEachIndex } from "../../ir/indexing.ts";
import { defineOperator } from "../../ir/operation.ts";
import type { Shape } from "../../ir/shape.ts";
import { fail } from "../../util/errors.ts";
import { clamp, range } from "../../util/lists.ts";
import { enumeration, float, int, string } from "../attributes.ts";
import { checkedUpTo, checkLens, checkRank } from "./operands.ts";

const OUTPUT_SIZE = { output_height: int(1), output_width: int(1) };

/** Past this many samples along one side of a bin, a region is taken to be corrupt. */
const MOST_SAMPLES = 1 << 16;

function regionsShape(x: Shape, rois: Shape, columns: number, size: number[]): Shape {
  checkRank("the input", x, 4);
  checkLens("rois", rois, [rois.lens[0] ?? 1, columns]);
  if (size.some((len) => len < 1)) fail("the output's height and width must be positive");
  return x.withLens([rois.lens[0], x.lens[1], ...size]);
}

/** The two pixels around a sample, each with its weight. Both weights are 0 outside the image. */
type Sample = readonly (readonly [index: number, weight: number])[];

function sampleAt(position: number, len: number): Sample {
  const x = clamp(position, 0, len - 1);
  const low = Math.floor(x);
  const inside = Number(position >= -1 && position <= len);
  return [
    [low, inside * (1 - (x - low))],
    [Math.min(low + 1, len - 1), inside * (x - low)],
  ];
}

/** For each bin along one side of a region, its samples. */
function binSamples(
  start: number,
  size: number,
  bins: number,
  ratio: number,
  len: number,
): Sample[][] {
  const count = ratio > 0 ? ratio : Math.ceil(Math.fround(size / bins));
  if (!Number.isFinite(start + size) || count > MOST_SAMPLES) {
    fail(`a region that starts at ${start} and spans ${size} cannot be sampled`);
  }
  return range(bins).map((bin) =>
    range(count).map((i) => sampleAt(start + ((bin + (i + 0.5) / count) * size) / bins, len)),
  );
}

export const roialign = defineOperator("roialign", {
  attrs: {
    coordinate_transformation_mode: string("half_pixel"),
    mode: enumeration(["average", "max"], "word"),
    ...OUTPUT_SIZE,
    sampling_ratio: int(0),
    spatial_scale: float(1),
  },
  arity: 3,
  shape(attrs, [x, rois, batchIndices]) {
    const mode = attrs.coordinate_transformation_mode;
    if (mode !== "half_pixel" && mode !== "output_half_pixel") {
      fail(`coordinate_transformation_mode is "${mode}", not half_pixel or output_half_pixel`);
    }
    checkLens("batch_indices", batchIndices, rois.lens.slice(0, 1));
    return regionsShape(x, rois, 4, [attrs.output_height, attrs.output_width]);
  },
  compute(attrs, [x, rois, batchIndices], { shape }) {
    const [batch, channels, height, width] = x.shape.lens;
    const halfPixel = attrs.coordinate_transformation_mode === "half_pixel";
    const [values, corners] = [x.numbers(), rois.numbers()];
    const side = (corner: number, bins: number, len: number): Sample[][] => {
      const [start, end] = [corners[corner], corners[corner + 2]].map((it) =>
        Math.fround(Math.fround(it * attrs.spatial_scale) - (halfPixel ? 0.5 : 0)),
      );
      const size = Math.max(Math.fround(end - start), halfPixel ? -Infinity : 1);
      return binSamples(start, size, bins, attrs.sampling_ratio, len);
    };
    const regions = Array.from(batchIndices.numbers(), (image, i) => ({
      image: checkedUpTo("batch index", image, batch - 1),
      rows: side(4 * i + 1, attrs.output_height, height),
      columns: side(4 * i, attrs.output_width, width),
    }));
    const result = new Float64Array(shape.elements);
    forEachIndex(shape.lens, ([region, channel, row, column], position) => {
      const { image, rows, columns } = regions[region];
      const samples = rows[row].length * columns[column].length;
      if (samples === 0 || height * width === 0) return;
      const plane = (image * channels + channel) * height * width;
      // As ONNX defines it, the maximum is over the weighted corners, and not the samples.
      let [total, peak] = [0, -Infinity];
      const across = columns[column].flat();
      for (const [y, rowWeight] of rows[row].flat()) {
        for (const [x, columnWeight] of across) {
          const term = rowWeight * columnWeight * values[plane + y * width + x];
          total += term;
          peak = Math.max(peak, term);
        }
      }
      result[position] = attrs.mode === "max" ? peak : total / samples;
    });
    return Argument.from(shape, result);
  },
});

/** The pixels of one bin, along one side of a region whose corners are both included. */
function binPixels(first: number, last: number, bin: number, bins: number, len: number): number[] {
  const size = Math.fround(Math.max(last - first + 1, 1) / bins);
  const start = first + Math.floor(Math.fround(bin * size));
  const end = first + Math.ceil(Math.fround((bin + 1) * size));
  return range(clamp(start, 0, len), clamp(end, 0, len));
}

/** Each region is [image, x1, y1, x2, y2], snapped to whole pixels. An empty bin gives 0. */
export const maxRoiPool = defineOperator("max_roi_pool", {
  attrs: { ...OUTPUT_SIZE, spatial_scale: float(1) },
  arity: 2,
  shape: (attrs, [x, rois]) => regionsShape(x, rois, 5, [attrs.output_height, attrs.output_width]),
  compute({ output_height, output_width, spatial_scale }, [x, rois], { shape }) {
    const [batch, channels, height, width] = x.shape.lens;
    const [values, fields] = [x.numbers(), rois.numbers()];
    const snap = (it: number): number =>
      Math.sign(it) * Math.round(Math.abs(Math.fround(it * spatial_scale)));
    const result = new Float64Array(shape.elements);
    forEachIndex(shape.lens, ([region, channel, row, column], position) => {
      const [image, ...corners] = fields.subarray(5 * region, 5 * region + 5);
      const [left, top, right, bottom] = corners.map(snap);
      const plane = (checkedUpTo("batch index", image, batch - 1) * channels + channel) * height;
      const columns = binPixels(left, right, column, output_width, width);
      const bin = binPixels(top, bottom, row, output_height, height).flatMap((y) =>
        columns.map((x) => values[(plane + y) * width + x]),
      );
      result[position] = bin.reduce((peak, value) => Math.max(peak, value), bin[0] ?? 0);
    });
    return Argument.from(shape, result);
  },
});
