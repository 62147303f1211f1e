/** What `dot` and `convolution` have in common, and how any tiling of it reads and writes. */
import { isFloat } from "../../../../ir/dtype.ts";
import type { Lens } from "../../../../ir/shape.ts";
import type { Window } from "../../../../ops/nn/window.ts";
import { product, range } from "../../../../util/lists.ts";
import type { Tensor } from "../../../lowering/tensor.ts";
import { Access, isVectorized, type Width, widthFor } from "../../wgsl/access.ts";
import { type Code, masked, plus } from "../../wgsl/code.ts";
import type { Shader } from "../../wgsl/shader.ts";
import type { Result } from "../result.ts";
import { WindowCode } from "../window.ts";

/** result[batch, row, column] is the sum of a[batch, row, k] · b[batch, tap, k, column]. */
export interface Product {
  /** The batch and the row are each any number of axes. This many are the batch. */
  readonly batchRank: number;
  readonly a: Tensor;
  readonly b: Tensor;
  readonly result: Result;
  /** Slides over the last axes of the row, where `a` is read at each tap. Without it, no taps. */
  readonly window?: Window;
  /** Each element of `b` is a word of four 8-bit values of this type, along k. */
  readonly packed?: "int8_type" | "uint8_type";
  /** The buffer of `b` holds halves, two to a word, in rows of whole vectors. */
  readonly halves?: boolean;
}

export interface ProductSizes {
  readonly batch: Lens;
  readonly rows: number;
  readonly columns: number;
  readonly depth: number;
  readonly taps: number;
}

export function sizesOf({ batchRank, b, result }: Product): ProductSizes {
  const { lens } = result.output;
  const [depth, columns] = b.lens.slice(-2);
  const [rows, taps] = [lens.slice(batchRank, -1), b.lens.slice(batchRank, -2)].map(product);
  return { batch: lens.slice(0, batchRank), rows, columns, depth, taps };
}

/** A row of `a` at one tap. */
export interface Line {
  readonly place: Code;
  /** False in the padding. */
  readonly inside: Code | undefined;
}

/**
 * Rows and columns past the end need no guards while they are summed: Dawn keeps every read in bounds,
 * and `storeTile` drops what they gave.
 */
export class ProductCode {
  readonly sum: "f32" | "i32";
  /** The register of what is multiplied. */
  readonly factor: "f32" | "i32" | "u32";
  readonly depth: Code;
  /** How many steps of the depth one load of `a` gives. */
  readonly depthWidth: Width;
  private readonly a: Access;
  private readonly b: Access;
  private readonly window: WindowCode | undefined;
  private readonly rowLens: Lens;

  constructor(
    readonly shader: Shader,
    private readonly product: Product,
    private readonly batch: readonly Code[],
  ) {
    const { a, b, window, result, packed } = product;
    const { depth } = sizesOf(product);
    this.sum = isFloat(a.shape.type) ? "f32" : "i32";
    this.factor = packed ? "u32" : this.sum;
    this.depth = shader.parameter(depth);
    this.depthWidth = !packed && isVectorized(a, a.shape.ndim - 1) ? widthFor(depth) : 1;
    [this.a, this.b] = [a, b].map((tensor) => new Access(shader, tensor));
    this.window = window && new WindowCode(shader, window);
    this.rowLens = result.output.lens.slice(batch.length, -1);
  }

  /** Variables for `rows` by `vectors` running totals, each of four columns. */
  totals(rows: number, vectors: number): Code[][] {
    return range(rows).map(() => range(vectors).map(() => this.shader.var(`vec4<${this.sum}>()`)));
  }

  /** For each tap, gives the lines of some rows, and the place in `b` of its first element. */
  forEachTap(rows: readonly Code[], body: (lines: Line[], weights: Code) => void): void {
    const { shader, window, batch } = this;
    const indices = rows.map((row) => shader.unravel(shader.let(row), this.rowLens));
    const visit = (tap: Code[]): void => {
      const lines = indices.map((index) => {
        const fixed = index.slice(0, index.length - tap.length);
        const source = window?.source(index.slice(fixed.length), tap) ?? [];
        return {
          place: this.a.at([...batch, ...fixed, ...source]),
          inside: window?.inside(source),
        };
      });
      body(lines, this.b.at([...batch, ...tap]));
    };
    if (window) window.forEachTap(visit);
    else visit([]);
  }

  /** `width` steps of a line, from `k`. */
  loadA({ place, inside }: Line, k: Code, width: Width): Code[] {
    const { shader, a } = this;
    const axis = a.tensor.shape.ndim - 1;
    const placeOf = (step: Code): Code => shader.let(plus(place, a.distance([step], axis)));
    const fourBytes = (step: Code): Code =>
      `pack4xU8(vec4(${a.loadBits(placeOf(`(${step} * 4)`), axis, 4)}))`;
    const values = this.product.packed
      ? range(width).map((i) => fourBytes(plus(k, i)))
      : a.load(placeOf(k), axis, width).map((value) => `${this.sum}(${value})`);
    return values.map((value) => shader.let(masked(value, inside)));
  }

  /** A vector of four columns of `b`. */
  loadB(weights: Code, k: Code, column: Code): Code {
    const { shader, b, factor } = this;
    const axis = b.tensor.shape.ndim - 1;
    const place = shader.let(plus(weights, b.distance([k, column], axis - 1)));
    if (this.product.halves) return this.loadHalves(place);
    return shader.let(`vec4(${b.load(place, axis, 4).map((value) => `${factor}(${value})`)})`);
  }

  /** Adds to each total the product of its row's value and its columns' vector. */
  accumulate(totals: readonly Code[][], rows: readonly Code[], columns: readonly Code[]): void {
    totals.forEach((row, i) => {
      row.forEach((total, j) => {
        this.shader.line(`${total} += ${this.multiply(rows[i], columns[j])};`);
      });
    });
  }

  /** The totals go through an array, so that the epilogue is written once and not for each. */
  storeTile(totals: readonly Code[][], firstRow: Code, firstColumn: Code): void {
    const { shader, product } = this;
    const { rows, columns } = sizesOf(product);
    const [height, vectors, width] = [totals.length, totals[0].length, widthFor(columns)];
    const tile = shader.var(`array(${totals.flat()})`);
    const within = (count: number, first: Code, length: number): Code => {
      const end = shader.parameter(length);
      return shader.let(`min(${count}u, ${end} - min(${first}, ${end}))`);
    };
    const rowCount = within(height, firstRow, rows);
    const columnCount = within(vectors * 4, firstColumn, columns);
    shader.for("0u", rowCount, 1, (i) => {
      const row = shader.unravel(shader.let(plus(firstRow, i)), this.rowLens);
      shader.for("0u", columnCount, width, (j) => {
        const vector = shader.let(`${tile}[${i} * ${vectors} + (${j} >> 2)]`);
        const lanes = width === 4 ? range(4) : [`${j} & 3`];
        const values = lanes.map((lane) => `${vector}[${lane}]`);
        product.result.store(shader, [...this.batch, ...row, plus(firstColumn, j)], width, values);
      });
    });
  }

  private loadHalves(place: Code): Code {
    const { shader } = this;
    const element = shader.profile.halves ? "vec4<f16>" : "vec2<u32>";
    const stored = shader.let(`${shader.binding(this.b.tensor.buffer, element)}[${place} >> 2]`);
    if (shader.profile.halves) return shader.let(`vec4<f32>(${stored})`);
    return shader.let(`vec4(unpack2x16float(${stored}.x), unpack2x16float(${stored}.y))`);
  }

  private multiply(value: Code, vector: Code): Code {
    const { packed, a } = this.product;
    if (!packed) return `${value} * ${vector}`;
    const name = `dot_${a.shape.type}_${packed}`;
    return `vec4(${range(4).map((lane) => this.shader.call(name, value, `${vector}[${lane}]`))})`;
  }
}
