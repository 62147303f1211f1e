/** Constants, and the storage behind them. */
import { digest } from "../platform/digest.ts";
import { Argument } from "./argument.ts";
import { bytesOf, type DType, type Scalar, type TypedArray } from "./dtype.ts";
import type { Shape } from "./shape.ts";

/** Up to this many elements, a constant is computed at once and is known by its content. */
export const TINY_ELEMENTS = 64;

/** Derived constants up to this size keep their value; larger ones are worked out on each use. */
const KEPT_BYTES = 1 << 16;

/** Longer keys are replaced by their digest, so that they do not grow along a chain. */
const LONGEST_KEY = 400;

/**
 * The memory behind literals. It need not be resident: a weight stays in its file, or unevaluated,
 * until a target packs it, so that one copy of it is held and not three.
 */
export interface Storage {
  /** Equal keys mean equal contents. Targets share packed weights between plans by it. */
  readonly key: string;
  readonly bytes: number;
  /** How many unevaluated steps lie between it and real data. */
  readonly depth?: number;
  /** For floats: a 16-bit type that holds every value exactly, and that a target may keep them in. */
  readonly exactIn?: DType;
  load(): TypedArray;
  /** Writes the bytes straight into `target`, where that saves a temporary copy. */
  loadInto?(target: Uint8Array): void;
}

let storages = 0;

/** A key for storage that is known by its identity. */
export function uniqueStorageKey(): string {
  return `#${storages++}`;
}

class ResidentStorage implements Storage {
  private cachedKey: string | undefined = undefined;

  constructor(private readonly data: TypedArray) {}

  get bytes(): number {
    return this.data.byteLength;
  }

  get key(): string {
    this.cachedKey ??=
      this.data.length <= TINY_ELEMENTS ? `<${bytesOf(this.data).join()}>` : uniqueStorageKey();
    return this.cachedKey;
  }

  load(): TypedArray {
    return this.data;
  }
}

/** An immutable tensor: a view of some storage, perhaps transposed, sliced or broadcast. */
export class Literal {
  private cachedKey: string | undefined = undefined;

  constructor(
    readonly shape: Shape,
    readonly storage: Storage,
    readonly offset = 0,
  ) {}

  /** Takes over the argument's memory, which must not change afterwards. */
  static of(value: Argument): Literal {
    const { shape, data } = value;
    const used = data.length === shape.span ? data : data.subarray(0, shape.span);
    return new Literal(shape, new ResidentStorage(used));
  }

  static from(shape: Shape, values: ArrayLike<Scalar>): Literal {
    return Literal.of(Argument.from(shape, values));
  }

  /**
   * A standard constant that is computed from others when it is needed. `recipe` must tell apart
   * everything that `compute` might do with the same inputs.
   */
  static derived(
    shape: Shape,
    recipe: string,
    inputs: readonly Literal[],
    compute: (inputs: Argument[]) => Argument,
    exactIn?: DType,
  ): Literal {
    const description = `${recipe}(${inputs.map((input) => input.key)})`;
    const standard = shape.asStandard();
    let kept: TypedArray | undefined;
    return new Literal(standard, {
      key: description.length > LONGEST_KEY ? digest(description) : description,
      bytes: standard.bytes,
      exactIn,
      depth: 1 + inputs.reduce((depth, input) => Math.max(depth, input.storage.depth ?? 0), 0),
      load() {
        const data = kept ?? compute(inputs.map((input) => input.argument())).contiguous().data;
        if (standard.bytes <= KEPT_BYTES) kept = data;
        return data;
      },
    });
  }

  /** Equal keys mean equal types, lengths and values. */
  get key(): string {
    this.cachedKey ??= `${this.storage.key}+${this.offset}/${this.shape.key}/${this.shape.strides}`;
    return this.cachedKey;
  }

  /** Loads or computes the value, which may be slow. The result must not be written to. */
  argument(): Argument {
    const data = this.storage.load();
    return new Argument(this.shape, this.offset === 0 ? data : data.subarray(this.offset));
  }

  view(shape: Shape, offset = 0): Literal {
    return new Literal(shape, this.storage, this.offset + offset);
  }

  /** The one value of a scalar, or of a broadcast scalar. */
  uniformValue(): Scalar | undefined {
    if (!this.shape.scalar) return undefined;
    return this.argument().view(this.shape.withLens([])).values()[0];
  }
}
