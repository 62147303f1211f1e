import type { DType } from "../../../ir/dtype.ts";
import { range } from "../../../util/lists.ts";
import type { Tensor } from "../../lowering/tensor.ts";
import { wordsPerElement } from "../device/words.ts";
import { type Code, plus } from "./code.ts";
import { decode, encode } from "./registers.ts";
import type { Shader } from "./shader.ts";

/** How many neighbours along an axis a thread handles at once. */
export type Width = 1 | 4;

export function widthFor(length: number): Width {
  return length % 4 === 0 ? 4 : 1;
}

/** Whether every run of four along `axis`, from a multiple of four, is one aligned vec4. */
export function isVectorized({ shape, offset }: Tensor, axis: number): boolean {
  const { lens, strides, type } = shape;
  if (wordsPerElement(type) > 1 || strides[axis] !== 1 || offset % 4 !== 0) return false;
  return strides.every((stride, i) => i === axis || lens[i] === 1 || stride % 4 === 0);
}

/** A tensor as a shader reads or writes it. Places count elements from the start of its buffer. */
export class Access {
  private readonly type: DType;
  private readonly start: Code;
  private readonly strides: Code[];

  constructor(
    private readonly shader: Shader,
    readonly tensor: Tensor,
  ) {
    const { lens, strides, type } = tensor.shape;
    this.type = type;
    this.start = tensor.offset === 0 ? "0u" : shader.parameter(tensor.offset);
    this.strides = strides.map((stride, axis) => shader.size(lens[axis] === 1 ? 0 : stride));
  }

  /** The place of an index. Axes that it leaves out are at 0. */
  at(index: readonly Code[]): Code {
    return this.shader.let(plus(this.start, this.distance(index)));
  }

  /** How far apart two elements are whose indices differ by `index`, from `firstAxis` on. */
  distance(index: readonly Code[], firstAxis = 0): Code {
    const terms = index.map((i, k) => {
      const stride = this.strides[firstAxis + k];
      if (i === "0u" || stride === "0u") return "0u";
      return stride === "1u" ? i : `${i} * ${stride}`;
    });
    return plus(...terms);
  }

  get(index: readonly Code[]): Code {
    return this.shader.let(this.load(this.at(index))[0]);
  }

  set(index: readonly Code[], value: Code): void {
    this.store(this.at(index), [value]);
  }

  /** The stored bits of `width` elements along `axis`. A width of 4 starts at a multiple of 4. */
  loadBits(place: Code, axis = 0, width: Width = 1): Code[] {
    const { shader } = this;
    if (this.usesVectors(axis, width)) {
      const vector = shader.let(
        `${shader.binding(this.tensor.buffer, "vec4<u32>")}[${place} >> 2]`,
      );
      return range(width).map((lane) => `${vector}[${lane}]`);
    }
    const distinct = width > 1 && this.strides[axis] !== "0u" ? width : 1;
    const loaded = range(distinct).map((lane) => {
      const words = this.words(this.neighbour(place, axis, lane));
      return shader.let(words.length > 1 ? `vec2(${words})` : words[0]);
    });
    return range(width).map((lane) => loaded[lane % distinct]);
  }

  load(place: Code, axis = 0, width: Width = 1): Code[] {
    return this.loadBits(place, axis, width).map((bits) => decode(this.shader, this.type, bits));
  }

  storeBits(place: Code, values: readonly Code[], axis = 0): void {
    const { shader } = this;
    if (this.usesVectors(axis, values.length)) {
      const vectors = shader.binding(this.tensor.buffer, "vec4<u32>");
      shader.line(`${vectors}[${place} >> 2] = vec4(${values});`);
      return;
    }
    values.forEach((value, lane) => {
      const words = this.words(this.neighbour(place, axis, lane));
      words.forEach((word, i) => {
        shader.line(`${word} = ${value}${words.length > 1 ? `[${i}]` : ""};`);
      });
    });
  }

  store(place: Code, values: readonly Code[], axis = 0): void {
    const bits = values.map((value) => encode(this.shader, this.type, value));
    this.storeBits(place, bits, axis);
  }

  private usesVectors(axis: number, width: number): boolean {
    const { tensor, shader } = this;
    return width === 4 && isVectorized(tensor, axis) && shader.takesVectors(tensor.buffer);
  }

  private neighbour(place: Code, axis: number, lane: number): Code {
    return lane === 0 ? place : plus(place, this.distance([`${lane}u`], axis));
  }

  private words(place: Code): Code[] {
    const array = this.shader.binding(this.tensor.buffer, "u32");
    if (wordsPerElement(this.type) === 1) return [`${array}[${place}]`];
    return [`${array}[2 * ${place}]`, `${array}[2 * ${place} + 1]`];
  }
}
