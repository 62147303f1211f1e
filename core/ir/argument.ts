import { fail } from "../util/errors.ts";
import { formatBytes, formatNumber } from "../util/format.ts";
import {
  bytesOf,
  type DType,
  isBigInt,
  isFloat,
  type NumberArray,
  rounderFor,
  type Scalar,
  TYPES,
  type TypedArray,
} from "./dtype.ts";
import { copyStrided } from "./indexing.ts";
import { type Lens, Shape } from "./shape.ts";

/** A tensor must fit one WebAssembly memory. */
export const MAX_TENSOR_BYTES = 2 ** 32 - 2 ** 16;

const NO_DATA = new Uint8Array(0);

export function checkTensorSize(shape: Shape): void {
  if (shape.bytes <= MAX_TENSOR_BYTES) return;
  const [needed, limit] = [shape.bytes, MAX_TENSOR_BYTES].map(formatBytes);
  fail(`a tensor of shape {${shape}} needs ${needed}, and the limit is ${limit}`);
}

/** A shape and the memory that it describes; or a tuple of arguments. */
export class Argument {
  /** `data` starts at the first element. For half, bf16 and fp8 it holds bit patterns. */
  constructor(
    readonly shape: Shape,
    readonly data: TypedArray,
    readonly subArguments: readonly Argument[] | undefined = undefined,
  ) {}

  static zeros(shape: Shape): Argument {
    if (shape.subShapes) return Argument.tuple(shape.subShapes.map(Argument.zeros));
    checkTensorSize(shape);
    return new Argument(shape, new TYPES[shape.type].array(shape.span));
  }

  /** A standard argument holding `values`, in row-major order, rounded to its type. */
  static from(shape: Shape, values: ArrayLike<Scalar>): Argument {
    if (values.length !== shape.elements) fail("Values and shape elements do not match");
    return Argument.generate(shape, (position) => values[position]);
  }

  /** A standard argument whose elements `valueAt` supplies, by row-major position. */
  static generate(shape: Shape, valueAt: (position: number) => Scalar): Argument {
    const result = Argument.zeros(shape.asStandard());
    const data = result.data as unknown as Scalar[];
    const { codec } = TYPES[shape.type];
    if (codec) {
      for (let i = 0; i < data.length; i++) data[i] = codec.encode(Number(valueAt(i)));
    } else if (isFloat(shape.type)) {
      for (let i = 0; i < data.length; i++) data[i] = Number(valueAt(i));
    } else {
      const round = rounderFor(shape.type);
      for (let i = 0; i < data.length; i++) data[i] = round(valueAt(i));
    }
    return result;
  }

  static scalar(type: DType, value: Scalar): Argument {
    return Argument.from(new Shape(type), [value]);
  }

  static tuple(subArguments: readonly Argument[]): Argument {
    return new Argument(Shape.tuple(subArguments.map((arg) => arg.shape)), NO_DATA, subArguments);
  }

  /** Other elements of the same memory. */
  view(shape: Shape, offset = 0): Argument {
    return new Argument(shape, offset === 0 ? this.data : this.data.subarray(offset));
  }

  /** This argument in row-major order with no spare memory, copied only if it must be. */
  contiguous(): Argument {
    if (this.subArguments) return Argument.tuple(this.subArguments.map((arg) => arg.contiguous()));
    if (!this.shape.standard) return this.copy();
    const { elements } = this.shape;
    // V8 moves a small array off its heap to make a subarray of it, which is slow.
    const data = this.data.length === elements ? this.data : this.data.subarray(0, elements);
    return new Argument(this.shape.asStandard(), data);
  }

  /** A standard argument with memory of its own. */
  copy(): Argument {
    if (this.subArguments) return Argument.tuple(this.subArguments.map((arg) => arg.copy()));
    return Argument.zeros(this.shape.asStandard()).assign(this);
  }

  /** Overwrites the elements with those of `source`, which has the same type and lengths. */
  assign(source: Argument): this {
    const { lens, strides } = this.shape;
    copyStrided(lens, this.data, strides, source.data, source.shape.strides);
    return this;
  }

  reshape(lens: Lens): Argument {
    return new Argument(this.shape.withLens(lens), this.contiguous().data);
  }

  /** The elements at the given row-major positions, as a standard argument of `lens`. */
  take(lens: Lens, positionAt: (position: number) => number): Argument {
    const result = Argument.zeros(this.shape.withLens(lens));
    const [to, from] = [result.data, this.contiguous().data];
    for (let i = 0; i < to.length; i++) to[i] = from[positionAt(i)];
    return result;
  }

  /** The exact values in row-major order. It may share this argument's memory. */
  values(): TypedArray {
    const { data } = this.contiguous();
    const { codec } = TYPES[this.shape.type];
    if (!codec) return data;
    const decoded = new Float32Array(data.length);
    for (let i = 0; i < data.length; i++) decoded[i] = codec.decode(data[i] as number);
    return decoded;
  }

  /** As `values`, with 64-bit integers rounded to doubles. */
  numbers(): NumberArray {
    const values = this.values();
    if (!isBigInt(this.shape.type)) return values as NumberArray;
    const numbers = new Float64Array(values.length);
    for (let i = 0; i < values.length; i++) numbers[i] = Number(values[i]);
    return numbers;
  }

  toList(): Scalar[] {
    return Array.from<Scalar>(this.values());
  }

  /** The same type, lengths and bits. */
  identical(other: Argument): boolean {
    if (!this.shape.sameValues(other.shape)) return false;
    const { subArguments } = other;
    if (subArguments) return subArguments.every((arg, i) => this.subArguments?.[i].identical(arg));
    const [a, b] = [this, other].map((arg) => bytesOf(arg.contiguous().data));
    return a.every((byte, i) => byte === b[i]);
  }

  toString(): string {
    if (this.subArguments) return `(${this.subArguments.join("; ")})`;
    const format = isFloat(this.shape.type) ? formatNumber : String;
    return this.toList()
      .map((value) => format(value))
      .join(", ");
  }
}
