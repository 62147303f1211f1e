/** Tensors made to order, as MIGraphX makes them. */
import { Argument } from "../ir/argument.ts";
import { type Scalar, TYPES } from "../ir/dtype.ts";
import { Shape } from "../ir/shape.ts";
import { fail } from "../util/errors.ts";

/** Marsaglia's xorshf96 on 64-bit words, each kept as two halves: bigints are far too slow. */
class Xorshf96 {
  /** The latest draw. */
  high: number;
  low: number;
  private aHigh = 0;
  private aLow = 123456789;
  private bHigh = 0;
  private bLow = 362436069;

  constructor(seed: bigint) {
    const c = BigInt.asUintN(64, seed) ^ 521288629n;
    this.high = Number(c >> 32n) | 0;
    this.low = Number(BigInt.asIntN(32, c));
  }

  /** Draws, and returns the low half. */
  next(): number {
    let high = this.aHigh;
    let low = this.aLow;
    high ^= (high << 16) | (low >>> 16);
    low ^= low << 16;
    low ^= (low >>> 5) | (high << 27);
    high ^= high >>> 5;
    high ^= (high << 1) | (low >>> 31);
    low ^= low << 1;
    this.aHigh = this.bHigh;
    this.aLow = this.bLow;
    this.bHigh = this.high;
    this.bLow = this.low;
    this.high ^= high ^ this.aHigh;
    this.low ^= low ^ this.aLow;
    return this.low >>> 0;
  }
}

function drawer({ type }: Shape, random: Xorshf96): () => number {
  const { kind, bytes } = TYPES[type];
  if (kind === "float") return () => (random.next() % 32) / 16 - 1;
  if (kind === "bool") return () => random.next() % 2;
  const range = 2 ** (5 * bytes);
  const unsigned = (): number => (random.next() + (random.high & 0xff) * 2 ** 32) % range;
  return kind === "unsigned" ? unsigned : () => range / 2 - unsigned();
}

function checkStatic(shape: Shape): void {
  if (!(shape instanceof Shape)) fail("An argument needs a Shape");
  if (shape.dynamic) fail(`An argument needs a static shape, not {${shape}}`);
}

/** Fills the shape's whole span, in memory order. */
function inMemoryOrder(shape: Shape, valueAt: () => Scalar): Argument {
  return Argument.generate(shape.withLens([shape.span]), valueAt).view(shape);
}

/** The pseudo-random numbers that MIGraphX gives for this shape and seed. Floats are in [-1, 1). */
export function generateArgument(shape: Shape, seed: Scalar = 0): Argument {
  checkStatic(shape);
  if (!Number.isInteger(Number(seed))) fail(`A seed must be an integer, not ${seed}`);
  if (shape.subShapes) return Argument.tuple(shape.subShapes.map((s) => generateArgument(s, seed)));
  return inMemoryOrder(shape, drawer(shape, new Xorshf96(BigInt(seed))));
}

export function fillArgument(shape: Shape, value: Scalar): Argument {
  checkStatic(shape);
  if (shape.subShapes) return Argument.tuple(shape.subShapes.map((s) => fillArgument(s, value)));
  return inMemoryOrder(shape, () => value);
}

/** `values` are in row-major order, whatever the shape's strides. */
export function createArgument(shape: Shape, values: ArrayLike<Scalar>): Argument {
  checkStatic(shape);
  const standard = Argument.from(shape, values);
  return shape.equals(standard.shape) ? standard : Argument.zeros(shape).assign(standard);
}
