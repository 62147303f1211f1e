/** Values as a target holds them: views of buffers, in whatever layout their kernels chose. */
import { bytesOf } from "../../ir/dtype.ts";
import type { Literal } from "../../ir/literal.ts";
import type { Lens, Shape } from "../../ir/shape.ts";

/** Read-only data, such as packed weights. Plans that name the same key share one copy. */
export interface Constant {
  readonly key: string;
  readonly bytes: number;
  fill(target: Uint8Array): void;
}

export class Buffer {
  /** Without `constant`, it is working memory, and is reused once its last reader has run. */
  constructor(
    readonly bytes: number,
    readonly constant: Constant | undefined = undefined,
  ) {}
}

export class Tensor {
  constructor(
    readonly shape: Shape,
    readonly buffer: Buffer = new Buffer(shape.bytes),
    /** In elements. */
    readonly offset = 0,
    /** Its value, if that is known, for kernels that would rather pack it their own way. */
    readonly literal: Literal | undefined = undefined,
  ) {}

  static ofLiteral(literal: Literal): Tensor {
    const { storage } = literal;
    const fill = (target: Uint8Array): void =>
      storage.loadInto ? storage.loadInto(target) : target.set(bytesOf(storage.load()));
    const buffer = new Buffer(storage.bytes, { key: storage.key, bytes: storage.bytes, fill });
    return new Tensor(literal.shape, buffer, literal.offset, literal);
  }

  static ofConstant(shape: Shape, constant: Constant): Tensor {
    return new Tensor(shape, new Buffer(constant.bytes, constant));
  }

  get lens(): Lens {
    return this.shape.lens;
  }

  get strides(): Lens {
    return this.shape.strides;
  }

  get byteOffset(): number {
    return this.offset * this.shape.typeSize;
  }

  view(shape: Shape, offset = 0): Tensor {
    return new Tensor(shape, this.buffer, this.offset + offset, this.literal?.view(shape, offset));
  }

  transpose(permutation: Lens): Tensor {
    return this.view(this.shape.transpose(permutation));
  }

  /** Undefined where the strides cannot express it. */
  reshape(lens: Lens): Tensor | undefined {
    const shape = this.shape.reshapedView(lens);
    return shape && this.view(shape);
  }

  /** `length` elements along `axis`, from `start`. */
  narrow(axis: number, start: number, length: number): Tensor {
    const { shape } = this;
    return this.view(shape.cropped(shape.lens.with(axis, length)), start * shape.strides[axis]);
  }

  /** Whether both name the same element at every index. */
  sameElements(other: Tensor): boolean {
    if (this.buffer !== other.buffer || this.offset !== other.offset) return false;
    if (!this.shape.sameValues(other.shape)) return false;
    return this.lens.every((len, axis) => len === 1 || this.strides[axis] === other.strides[axis]);
  }
}
