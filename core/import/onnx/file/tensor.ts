/** ONNX's tensors as literals. */
import { Argument } from "../../../ir/argument.ts";
import { bytesOf, isBigInt, TYPES, type TypedArray, viewAs } from "../../../ir/dtype.ts";
import { Literal, uniqueStorageKey } from "../../../ir/literal.ts";
import type { Shape } from "../../../ir/shape.ts";
import { fail } from "../../../util/errors.ts";
import { shapeWithinLimits } from "../../shared/reader/limits.ts";
import { elementTypeOf } from "../types.ts";
import type { Extent, ExternalData } from "./external.ts";
import {
  type Int64,
  type SparseTensorProto,
  type TensorProto,
  toBigInt,
  toNumber,
} from "./proto.ts";

function shapeOf(tensor: TensorProto): Shape {
  return shapeWithinLimits(elementTypeOf(tensor.dataType), tensor.dims.map(toNumber));
}

/** What the raw data of an external tensor would be. */
export function externalBytes(tensor: TensorProto, external: ExternalData): Uint8Array {
  const length = storedBytes(shapeOf(tensor));
  const { file, offset } = external.locate(tensor, length);
  return file.read(offset, length);
}

export function readTensor(tensor: TensorProto, external: ExternalData): Literal {
  const shape = shapeOf(tensor);
  if (tensor.segment) fail("tensors in segments are not supported");
  const length = storedBytes(shape);
  if (tensor.externalData.length > 0) {
    const extent = external.locate(tensor, length);
    if (extent.held) return literalInFile(shape, extent);
    return resident(shape, extent.file.read(extent.offset, length));
  }
  const { rawData } = tensor;
  if (rawData.length === 0) return resident(shape, bytesOf(listedData(tensor, shape)));
  if (rawData.length !== length) {
    fail(`it has ${rawData.length} bytes of data, but its shape needs ${length}`);
  }
  // The copy is aligned, and is not the caller's to change.
  return resident(shape, new Uint8Array(rawData));
}

/** The bits that an element takes in a file. */
function storedBits({ type }: Shape): number {
  return type === "bool_type" ? 8 : TYPES[type].bits;
}

function storedBytes(shape: Shape): number {
  return Math.ceil((shape.elements * storedBits(shape)) / 8);
}

function resident(shape: Shape, stored: Uint8Array): Literal {
  return Literal.of(new Argument(shape, unpack(shape, stored)));
}

function literalInFile(shape: Shape, { file, offset }: Extent): Literal {
  const { bytes } = shape;
  const asStored = TYPES[shape.type].bits >= 8;
  return new Literal(shape, {
    key: uniqueStorageKey(),
    bytes,
    load: () => unpack(shape, file.read(offset, storedBytes(shape))),
    loadInto: asStored ? (target) => file.readInto(target.subarray(0, bytes), offset) : undefined,
  });
}

/** Gives each element a byte or more. In a file, the first of several has a byte's low bits. */
function unpack(shape: Shape, stored: Uint8Array): TypedArray {
  const { bits, kind, array } = TYPES[shape.type];
  if (kind === "bool") return stored.map((byte) => Math.min(byte, 1));
  if (bits >= 8) return viewAs(shape.type, stored);
  const elements = new array(shape.elements);
  const perByte = 8 / bits;
  for (let i = 0; i < elements.length; i++) {
    const atTop = stored[Math.floor(i / perByte)] << (32 - bits * (1 + (i % perByte)));
    elements[i] = kind === "signed" ? atTop >> (32 - bits) : atTop >>> (32 - bits);
  }
  return elements;
}

/** What raw_data would hold, from the list of numbers that stands in for it. */
function listedData(tensor: TensorProto, shape: Shape): TypedArray {
  const { array, bytes } = TYPES[shape.type];
  const lists: Partial<Record<Shape["type"], readonly Int64[]>> = {
    float_type: tensor.floatData,
    double_type: tensor.doubleData,
    int64_type: tensor.int64Data,
    uint32_type: tensor.uint64Data,
    uint64_type: tensor.uint64Data,
  };
  const list = lists[shape.type] ?? tensor.int32Data;
  const needed = storedBytes(shape) / bytes;
  if (list.length !== needed) fail(`it has ${list.length} values, but its shape needs ${needed}`);
  const data = new array(needed);
  const convert = isBigInt(shape.type) ? toBigInt : toNumber;
  for (let i = 0; i < needed; i++) data[i] = convert(list[i]);
  return data;
}

/** It becomes dense when it is first used. */
export function readSparseTensor(sparse: SparseTensorProto, external: ExternalData): Literal {
  const [values, indices] = [sparse.values, sparse.indices].map((part) =>
    readTensor((part as TensorProto) ?? fail("it lacks its values or its indices"), external),
  );
  const shape = shapeWithinLimits(values.shape.type, sparse.dims.map(toNumber));
  // An index is a row-major position, or a row of coordinates.
  const { lens, strides } = indices.shape.ndim === 2 ? shape : shape.withLens([shape.elements]);
  const coordinates = indices.argument().numbers();
  if (coordinates.length !== values.shape.elements * lens.length) {
    fail("its indices and its values differ in number");
  }
  const positions = new Float64Array(values.shape.elements);
  coordinates.forEach((index, i) => {
    const axis = i % lens.length;
    if (!(index >= 0 && index < lens[axis])) fail(`its index ${index} is out of range`);
    positions[Math.floor(i / lens.length)] += index * strides[axis];
  });
  return Literal.derived(shape, `densify ${shape.key}`, [values, indices], ([{ data }]) => {
    const dense = Argument.zeros(shape);
    for (let i = 0; i < positions.length; i++) dense.data[positions[i]] = data[i];
    return dense;
  });
}
