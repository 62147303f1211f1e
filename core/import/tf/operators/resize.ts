import { checkTensorSize } from "../../../ir/argument.ts";
import type { DType } from "../../../ir/dtype.ts";
import type { Instruction } from "../../../ir/instruction.ts";
import type { Builder } from "../../../ops/builder.ts";
import * as ops from "../../../ops/index.ts";
import { resizeAxes } from "../../../ops/nn/decompositions/resize.ts";
import { table, tabulate } from "../../../ops/nn/decompositions/tables.ts";
import {
  type AxisResize,
  changesAxis,
  cubicWeight,
  type Interpolation,
  resizeToSize,
} from "../../../ops/nn/interpolation.ts";
import { fail } from "../../../util/errors.ts";
import { braces, clamp, range, sum } from "../../../util/lists.ts";
import type { ModelNode, OperatorImporter, OperatorTable } from "../../node.ts";
import { onImage } from "./layout.ts";
import { lensInput } from "./operands.ts";

type Coordinates = "asymmetric" | "align_corners" | "half_pixel";
type Resizer = (
  b: Builder,
  x: Instruction,
  coordinates: Coordinates,
  axes: AxisResize[],
) => Instruction;

/** TensorFlow reads its cubic weights from a table with this many steps to a pixel. */
const CUBIC_STEPS = 1024;

function interpolation(mode: Interpolation["mode"], coordinates: Coordinates): Interpolation {
  return { mode, coordinates, nearest: "floor", cubicCoefficient: 0 };
}

/** Output `i` along the input, in TensorFlow's float32 steps: their rounding can move a whole pixel. */
function scaledPosition(coordinates: Coordinates, { from, to }: AxisResize, i: number): number {
  const scale = coordinates === "align_corners" && to > 1 ? (from - 1) / (to - 1) : from / to;
  return Math.fround((coordinates === "half_pixel" ? i + 0.5 : i) * Math.fround(scale));
}

const nearest: Resizer = (b, x, coordinates, axes) => {
  // A power of two suffers no rounding, so enlarging by one just repeats each pixel.
  const repeats = ({ scale }: AxisResize): boolean =>
    scale > 1 && Number.isInteger(Math.log2(scale));
  if (coordinates !== "align_corners" && axes.every(repeats)) {
    return resizeAxes(b, x, interpolation("nearest", "asymmetric"), axes);
  }
  const round = coordinates === "align_corners" ? Math.round : Math.floor;
  return axes.reduce((input, along) => {
    const sources = table(b, "int32_type", [along.to], ["tf nearest", coordinates, along], () =>
      tabulate(along.to, (i) =>
        Math.min(round(scaledPosition(coordinates, along, i)), along.from - 1),
      ),
    );
    return b.apply(ops.gather({ axis: along.axis }), input, sources);
  }, x);
};

const bilinear: Resizer = (b, x, coordinates, axes) =>
  resizeAxes(b, b.convert(x, "float_type"), interpolation("linear", coordinates), axes);

function cubicTaps(
  coordinates: Coordinates,
  along: AxisResize,
  i: number,
): Record<"indices" | "weights", number[]> {
  const centred = coordinates === "half_pixel";
  const position = Math.fround(scaledPosition(coordinates, along, i) - (centred ? 0.5 : 0));
  const whole = Math.floor(position);
  const fraction = Math.round((position - whole) * CUBIC_STEPS) / CUBIC_STEPS;
  const indices = range(-1, 3).map((tap) => clamp(whole + tap, 0, along.from - 1));
  const shares = range(-1, 3).map((tap) => {
    if (!centred) return cubicWeight(tap - fraction, -0.75);
    return indices[tap + 1] === whole + tap ? cubicWeight(tap - fraction, -0.5) : 0;
  });
  return { indices, weights: shares.map((share) => share / sum(shares)) };
}

function bicubicAlong(
  b: Builder,
  x: Instruction,
  coordinates: Coordinates,
  along: AxisResize,
): Instruction {
  const tableOf = (part: "indices" | "weights", type: DType): Instruction =>
    table(b, type, [along.to, 4], ["tf cubic", part, coordinates, along], () =>
      range(along.to).flatMap((i) => cubicTaps(coordinates, along, i)[part]),
    );
  const taps = [tableOf("indices", "int32_type"), tableOf("weights", "float_type")];
  return b.apply(ops.resample({ axis: along.axis }), x, ...taps);
}

const bicubic: Resizer = (b, x, coordinates, axes) =>
  axes.reduce((it, along) => bicubicAlong(b, it, coordinates, along), b.convert(x, "float_type"));

function coordinatesOf(node: ModelNode): Coordinates {
  const [aligned, centred] = [node.flag("align_corners"), node.flag("half_pixel_centers")];
  if (aligned && centred) fail("align_corners and half_pixel_centers exclude each other");
  if (aligned) return "align_corners";
  return centred ? "half_pixel" : "asymmetric";
}

function resize(resizer: Resizer): OperatorImporter {
  return (node, b) =>
    onImage(node, b, node.input(0), 4, (x) => {
      const size = lensInput(node, 1, 2);
      if ([...size, ...x.lens.slice(2)].includes(0)) {
        fail(`cannot resize ${braces(x.lens.slice(2))} to ${braces(size)}`);
      }
      checkTensorSize(x.shape.withLens([...x.lens.slice(0, 2), ...size]));
      const axes = size.map((to, i) => resizeToSize(i + 2, x.lens[i + 2], to));
      return resizer(b, x, coordinatesOf(node), axes.filter(changesAxis));
    });
}

export const resizeOperators: OperatorTable = {
  ResizeBicubic: resize(bicubic),
  ResizeBilinear: resize(bilinear),
  ResizeNearestNeighbor: resize(nearest),
};
