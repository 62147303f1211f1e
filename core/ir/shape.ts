import { fail } from "../util/errors.ts";
import {
  braces,
  invertPermutation,
  permute,
  product,
  range,
  repeat,
  sameList,
} from "../util/lists.ts";
import { type DType, TYPES } from "./dtype.ts";

export type Lens = readonly number[];

/** An axis whose length may be anything from `min` to `max`, inclusive. */
export interface DynamicDimension {
  readonly min: number;
  readonly max: number;
  readonly optimals?: readonly number[];
}

/** An axis that a model leaves open: it takes any length, and is reported as `shownAs`. */
export function openAxis(shownAs = 1): DynamicDimension {
  return { min: 0, max: Infinity, optimals: [shownAs] };
}

export function isOpenAxis(dim: DynamicDimension): boolean {
  return dim.max === Infinity;
}

export function standardStrides(lens: Lens): number[] {
  const strides = lens.slice();
  for (let axis = lens.length - 1, stride = 1; axis >= 0; axis--) {
    strides[axis] = stride;
    stride *= lens[axis] || 1;
  }
  return strides;
}

/**
 * A type, lengths, and strides counted in elements. A scalar has rank 0.
 *
 * Besides static shapes there are tuples, dynamic shapes (a range for each axis), and
 * `Shape.unknown`, for a value about which nothing is known until it is computed.
 */
export class Shape {
  static readonly unknown: Shape = new Shape("tuple_type", [], [], []);

  readonly lens: Lens;
  readonly strides: Lens;
  /** True for unknown shapes too, and for tuples that hold a dynamic shape. */
  readonly dynamic: boolean;
  private cachedKey: string | undefined = undefined;

  constructor(
    readonly type: DType,
    lens: Lens = [],
    strides: Lens | undefined = undefined,
    readonly dynDims: readonly DynamicDimension[] | undefined = undefined,
    readonly subShapes: readonly Shape[] | undefined = undefined,
  ) {
    // A caller may reuse its lists for its next shape.
    this.lens = lens.slice();
    this.strides = strides?.slice() ?? standardStrides(lens);
    this.dynamic = dynDims !== undefined || (subShapes?.some((sub) => sub.dynamic) ?? false);
  }

  static tuple(subShapes: readonly Shape[]): Shape {
    return new Shape("tuple_type", [], [], undefined, subShapes);
  }

  /** Its `lens` are the maxima. */
  static dynamic(type: DType, dims: readonly DynamicDimension[]): Shape {
    const maxima = dims.map((dim) => dim.max);
    return new Shape(type, maxima, [], dims);
  }

  /** Packed, with `permutation` listing the axes from slowest to fastest in memory. */
  static permuted(type: DType, lens: Lens, permutation: Lens): Shape {
    const strides = standardStrides(permute(lens, permutation));
    return new Shape(type, lens, permute(strides, invertPermutation(permutation)));
  }

  get ndim(): number {
    return this.lens.length;
  }

  get elements(): number {
    return product(this.lens);
  }

  /** The number of elements from the first to the last in memory. */
  get span(): number {
    if (this.dynDims) return this.elements;
    let last = 0;
    for (let axis = 0; axis < this.lens.length; axis++) {
      if (this.lens[axis] === 0) return 0;
      last += (this.lens[axis] - 1) * this.strides[axis];
    }
    return last + 1;
  }

  get typeSize(): number {
    return TYPES[this.type].bytes;
  }

  get bytes(): number {
    if (this.subShapes) return this.subShapes.reduce((total, shape) => total + shape.bytes, 0);
    return this.span * this.typeSize;
  }

  /** Row-major with no gaps. */
  get standard(): boolean {
    if (this.dynDims) return false;
    for (let axis = this.lens.length - 1, stride = 1; axis >= 0; axis--) {
      if (this.lens[axis] !== 1 && this.strides[axis] !== stride) return this.elements === 0;
      stride *= this.lens[axis];
    }
    return true;
  }

  /** No gaps and no repeats, in any order of the axes. */
  get packed(): boolean {
    return this.standard || (!this.dynDims && this.transpose(this.memoryOrder).standard);
  }

  get transposed(): boolean {
    const moving = this.strides.filter((stride) => stride !== 0);
    return moving.some((stride, i) => i > 0 && stride > moving[i - 1]);
  }

  /** Some element appears more than once. */
  get broadcasted(): boolean {
    return this.strides.some((stride, axis) => stride === 0 && this.lens[axis] > 1);
  }

  /** Every element is the same one in memory. */
  get scalar(): boolean {
    return !this.dynDims && !this.subShapes && this.span === 1;
  }

  /** The axes from slowest to fastest. */
  get memoryOrder(): number[] {
    return range(this.ndim).sort((a, b) => this.strides[b] - this.strides[a]);
  }

  /** A standard shape of this type. */
  withLens(lens: Lens): Shape {
    return new Shape(this.type, lens);
  }

  /** A standard shape of these lengths. */
  withType(type: DType): Shape {
    return new Shape(type, this.lens);
  }

  /** Other lengths over the same strides: a corner of this shape's memory. */
  cropped(lens: Lens): Shape {
    return new Shape(this.type, lens, this.strides);
  }

  asStandard(): Shape {
    if (this.subShapes) return Shape.tuple(this.subShapes.map((shape) => shape.asStandard()));
    return this.dynDims ? this : new Shape(this.type, this.lens);
  }

  transpose(permutation: Lens): Shape {
    const lens = permute(this.lens, permutation);
    return new Shape(this.type, lens, permute(this.strides, permutation));
  }

  /** The shape with each broadcast axis cut to length 1. */
  unbroadcast(): Shape {
    const lens = this.lens.map((len, axis) => (this.strides[axis] === 0 ? Math.min(len, 1) : len));
    return new Shape(this.type, lens, this.strides);
  }

  /** A view of the same memory with `lens`, by numpy's rule. */
  broadcastTo(lens: Lens): Shape {
    const added = lens.length - this.lens.length;
    const strides = repeat(0, lens.length);
    for (let axis = 0; axis < this.lens.length; axis++) {
      const len = this.lens[axis];
      if (added < 0 || (len !== 1 && len !== lens[axis + added])) {
        fail(`cannot broadcast ${braces(this.lens)} to ${braces(lens)}`);
      }
      if (len === lens[axis + added]) strides[axis + added] = this.strides[axis];
    }
    return new Shape(this.type, lens, strides);
  }

  /** A view of the same elements in the same order with `lens`, if strides can express one. */
  reshapedView(lens: Lens): Shape | undefined {
    if (this.standard) return this.withLens(lens);
    const strides = lens.map(() => 1);
    let from = this.ndim - 1;
    let [left, stride] = [1, 1]; // what remains of the run of memory being divided up
    for (let axis = lens.length - 1; axis >= 0; axis--) {
      for (; left % lens[axis] !== 0; from--) {
        if (this.lens[from] === 1) continue;
        if (left === 1) stride = this.strides[from];
        else if (this.strides[from] !== left * stride) return undefined;
        left *= this.lens[from];
      }
      strides[axis] = stride;
      left /= lens[axis];
      stride *= lens[axis];
    }
    return new Shape(this.type, lens, strides);
  }

  /** Equal in everything but strides. */
  sameValues(other: Shape): boolean {
    if (this.subShapes || this.dynDims || other.dynDims) return this.key === other.key;
    return this.type === other.type && !other.subShapes && sameList(this.lens, other.lens);
  }

  equals(other: Shape): boolean {
    return this === other || (this.sameValues(other) && sameList(this.strides, other.strides));
  }

  /** Names the type and the lengths, for caches. */
  get key(): string {
    if (this.subShapes) return `[${this.subShapes.map((shape) => shape.key)}]`;
    this.cachedKey ??= this.dynDims ? this.toString() : `${TYPES[this.type].code}:${this.lens}`;
    return this.cachedKey;
  }

  toString(): string {
    if (this === Shape.unknown) return "unknown";
    if (this.subShapes) return `[${this.subShapes.join(", ")}]`;
    if (this.dynDims) return `dynamic, ${this.type}, ${braces(this.dynDims.map(formatDimension))}`;
    if (this.ndim === 0) return `${this.type}, {1}, {0}`;
    return `${this.type}, ${braces(this.lens)}, ${braces(this.strides)}`;
  }
}

export function formatDimension(dim: DynamicDimension): string {
  if (isOpenAxis(dim)) return "?";
  return dim.min === dim.max ? String(dim.min) : `[${dim.min}..${dim.max}]`;
}

/** The lengths that all of `all` broadcast to, by numpy's rule. */
export function broadcastLens(...all: Lens[]): Lens {
  return all.reduce(broadcastPair);
}

export function broadcastPair(a: Lens, b: Lens): Lens {
  if (b.length === 0 || sameList(a, b)) return a;
  const [long, short] = a.length >= b.length ? [a, b] : [b, a];
  let lens = long;
  for (let axis = long.length - short.length, i = 0; i < short.length; axis++, i++) {
    if (short[i] === long[axis] || short[i] === 1) continue;
    if (long[axis] !== 1) fail(`cannot broadcast ${braces(a)} with ${braces(b)}`);
    lens = lens.with(axis, short[i]);
  }
  return lens;
}
