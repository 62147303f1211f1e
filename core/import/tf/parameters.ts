/** The shapes of a graph's inputs, from the file and from the user's options. */
import type { DType } from "../../ir/dtype.ts";
import { type Lens, openAxis, Shape } from "../../ir/shape.ts";
import { permute } from "../../util/lists.ts";
import { shapeWithinLimits } from "../shared/reader/limits.ts";
import { fixedAxis, inputShape } from "../shared/reader/parameters.ts";
import { lensOf } from "./file/proto.ts";
import type { Node } from "./graph.ts";
import { elementTypeOf } from "./types.ts";

/** Up to this version of the format, a placeholder of unknown shape was written as a scalar. */
const LAST_AMBIGUOUS_SCALAR = 21;

/** The operators whose outputs' types no attribute gives. */
const FIXED_TYPES: readonly (readonly [RegExp, DType])[] = [
  [/^Decode(Jpeg|Gif|Bmp|AndCropJpeg):/, "uint8_type"],
  [/^(Resize(Bilinear|Bicubic|Area):|CropAndResize:|FusedBatchNormV\d:[1-9])/, "float_type"],
  [/^(DecodeWav:1|TopKV2:1|Merge:1|Rank:0|NonMaxSuppression.*:0)$/, "int32_type"],
  [/^((Not)?Equal|(Less|Greater)(Equal)?|Logical.*|Is(Nan|Inf|Finite)|All|Any):/, "bool_type"],
  [/^Where:/, "int64_type"],
];

/** The attributes that give an output's type. An earlier one overrides a later one. */
const TYPE_ATTRIBUTES = ["out_type", "output_type", "DstT", "dtype", "Tparams", "T", "Tidx"];

/** For graphs that were saved without the attributes that are at their defaults. */
const DEFAULT_TYPES: readonly (readonly [RegExp, string, DType])[] = [
  [/^(ShapeN?|Size)$/, "out_type", "int32_type"],
  [/^Arg(Max|Min)$/, "output_type", "int64_type"],
  [/^Decode(Png|Image)$/, "dtype", "uint8_type"],
  [/^Range$/, "Tidx", "int32_type"],
];

function outputType({ op, attributes }: Node, index: number): DType {
  const fixed = FIXED_TYPES.find(([pattern]) => pattern.test(`${op}:${index}`));
  if (fixed) return fixed[1];
  const omitted = DEFAULT_TYPES.find(([it, name]) => it.test(op) && !attributes.has(name));
  if (omitted) return omitted[2];
  const names = ["output_types", "component_types", "Tout", ...TYPE_ATTRIBUTES];
  const value = names.map((name) => attributes.get(name)).find(Boolean);
  return value ? elementTypeOf(value.list?.type[index] ?? value.type) : "float_type";
}

/** The shape of a port that the user has given `lens`. */
export function fedShape(node: Node, index: number, lens: Lens): Shape {
  return shapeWithinLimits(outputType(node, index), Array.from(lens));
}

export interface PlaceholderOptions {
  readonly isNhwc: boolean;
  readonly batchSize: number;
  /** The version of the format that the graph was written in. */
  readonly producer: number;
}

export function placeholderShape(node: Node, options: PlaceholderOptions): Shape {
  const declared = node.attributes.get("shape")?.shape ?? null;
  const stored = lensOf(declared);
  const ambiguous = stored.length === 0 && options.producer <= LAST_AMBIGUOUS_SCALAR;
  if (!declared || declared.unknownRank || ambiguous) return Shape.dynamic(outputType(node, 0), []);
  const lens = options.isNhwc && stored.length === 4 ? permute(stored, [0, 3, 1, 2]) : stored;
  const dims = lens.map((len) => (len > 0 ? fixedAxis(len) : openAxis(options.batchSize)));
  return inputShape(outputType(node, 0), dims);
}
