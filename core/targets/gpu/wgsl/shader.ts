/** Writes one compute shader. It owns the bindings, the sizes and the dispatch; kernels add maths. */
import type { Lens } from "../../../ir/shape.ts";
import { ceilDiv, memo, product } from "../../../util/lists.ts";
import type { Buffer, Tensor } from "../../lowering/tensor.ts";
import type { Profile } from "../device/device.ts";
import { type Code, checkWord, unsigned } from "./code.ts";
import { definitionsFor } from "./library/index.ts";

/** A shader and all that one launch of it needs. */
export interface Kernel {
  readonly source: string;
  /** In order of binding, after the sizes. `faults` is where a bad index is reported. */
  readonly bindings: readonly (Buffer | "faults")[];
  readonly sizes: readonly number[];
  readonly groups: readonly [x: number, y: number];
}

type Element = "u32" | "vec2<u32>" | "vec4<u32>" | "vec4<f16>" | "atomic<u32>";

/** A multiple of the hardware's wave on every vendor's GPU. */
const WORKGROUP_SIZE = 64;

/** Constants beyond so many are written into the source, to bound the uniforms. */
const MOST_WORDS = 256;

export class Shader {
  private readonly lines: string[] = [];
  private readonly globals: string[] = [];
  private readonly functions = new Set<string>();
  private readonly sizes: number[] = [];
  private readonly bindings: { buffer: Buffer | "faults"; element: string }[] = [];
  private readonly words = new Map<number, Code>();
  private names = 0;
  private grid = { groups: 1, size: 1 };
  private subgroups = false;

  constructor(
    readonly profile: Profile,
    readonly inputs: readonly Tensor[],
    readonly outputs: readonly Tensor[],
  ) {}

  line(text: string): void {
    this.lines.push(text);
  }

  let(value: Code): Code {
    return this.declare("let", value);
  }

  var(value: Code): Code {
    return this.declare("var", value);
  }

  block(head: string, body: () => void): void {
    this.line(`${head} {`);
    body();
    this.line("}");
  }

  if(condition: Code, body: () => void): void {
    this.block(`if (${condition})`, body);
  }

  for(start: Code, end: Code, step: number, body: (index: Code) => void): void {
    const i = `i${this.names++}`;
    this.block(`for (var ${i} = ${start}; ${i} < ${end}; ${i} += ${unsigned(step)})`, () =>
      body(i),
    );
  }

  /** Nested loops over every index within `lens`. */
  forEachIndex(lens: Lens, body: (index: Code[]) => void, outer: Code[] = []): void {
    const inner = (i: Code): void => this.forEachIndex(lens, body, [...outer, i]);
    if (outer.length === lens.length) body(outer);
    else if (lens[outer.length] === 1) inner("0u");
    else this.for("0u", this.size(lens[outer.length]), 1, inner);
  }

  /** Calls a function of the library. */
  call(name: string, ...args: Code[]): Code {
    this.functions.add(name);
    return `${name}(${args.join(", ")})`;
  }

  /** A number that is passed at launch, so that one pipeline serves tensors of many sizes. */
  size(value: number): Code {
    return value === 0 || value === 1 ? unsigned(value) : this.parameter(value);
  }

  /** As `size`, for one whose value gives the compiler nothing. */
  parameter(value: number): Code {
    return `s${this.sizes.push(checkWord(value)) - 1}`;
  }

  /** A constant's bits. Layers that differ only in their scales then share a pipeline. */
  word(bits: number): Code {
    const passed = bits === 0 || this.words.has(bits) || this.words.size < MOST_WORDS;
    if (!passed) return `(${unsigned(bits)} ^ ${this.word(0)})`;
    return memo(this.words, bits, () => this.parameter(bits));
  }

  /** An f32 that the compiler must take as it is. WGSL lets it rearrange any that it sees into. */
  opaque(value: Code): Code {
    return `bitcast<f32>(bitcast<u32>(${value}) ^ ${this.word(0)})`;
  }

  /** The index within `lens` of a row-major position. The first part is not wrapped. */
  unravel(position: Code, lens: Lens): Code[] {
    const first = lens.findIndex((len) => len !== 1);
    const index = lens.map(() => "0u");
    let rest = position;
    for (let axis = lens.length - 1; axis > first; axis--) {
      if (lens[axis] === 1) continue;
      const len = this.size(lens[axis]);
      const quotient = this.let(`${rest} / ${len}`);
      index[axis] = this.let(`${rest} - ${quotient} * ${len}`);
      rest = quotient;
    }
    if (first >= 0) index[first] = rest;
    return index;
  }

  /** Launches an independent thread for each index within `lens`, and gives that index. */
  threads(lens: Lens): Code[] {
    const count = product(lens);
    this.grid = { groups: ceilDiv(count, WORKGROUP_SIZE), size: WORKGROUP_SIZE };
    const thread = this.let(`group * ${WORKGROUP_SIZE}u + lane`);
    this.line(`if (${thread} >= ${this.parameter(count)}) { return; }`);
    return this.unravel(thread, lens);
  }

  /** Launches `size` threads, numbered by `lane`, for each index within `lens`. */
  workgroups(lens: Lens, size: number): Code[] {
    this.grid = { groups: product(lens), size };
    this.line(`if (group >= ${this.parameter(product(lens))}) { return; }`);
    return this.unravel("group", lens);
  }

  /** An array that a workgroup's threads share. */
  shared(element: string, length: number): Code {
    const name = `w${this.names++}`;
    this.globals.push(`var<workgroup> ${name}: array<${element}, ${length}>;`);
    return name;
  }

  /** Brings `subgroup`, `subgroup_count`, `subgroup_lane` and `subgroup_size` into scope. */
  useSubgroups(): void {
    this.subgroups = true;
  }

  /** The array through which a buffer is reached, as words or as vectors of four. */
  binding(buffer: Buffer | "faults", element: Element): Code {
    const known = this.bindings.findIndex((it) => it.buffer === buffer && it.element === element);
    return `b${known >= 0 ? known : this.bindings.push({ buffer, element }) - 1}`;
  }

  /** A written buffer can be bound only once, so one that is also read is reached by words alone. */
  takesVectors(buffer: Buffer): boolean {
    const uses = [...this.inputs, ...this.outputs].filter((it) => it.buffer === buffer);
    return uses.length === 1 || !this.writes(buffer);
  }

  finish(): Kernel {
    const { sizes, grid, bindings, subgroups } = this;
    const source = [
      bindings.some(({ element }) => element === "vec4<f16>") ? "enable f16;" : "",
      subgroups ? "enable subgroups;\ndiagnostic(off, subgroup_uniformity);" : "",
      `@group(0) @binding(0) var<uniform> sizes: array<vec4<u32>, ${ceilDiv(sizes.length, 4)}>;`,
      ...bindings.map(({ buffer, element }, i) => {
        const access = buffer === "faults" || this.writes(buffer) ? "read_write" : "read";
        return `@group(0) @binding(${i + 1}) var<storage, ${access}> b${i}: array<${element}>;`;
      }),
      ...this.globals,
      ...definitionsFor(this.functions),
      `@compute @workgroup_size(${grid.size})`,
      `fn main(${BUILTINS}${subgroups ? SUBGROUP_BUILTINS : ""}) {`,
      ...sizes.map((_, i) => `let s${i} = sizes[${i >> 2}][${i & 3}];`),
      "let group = place.y * grid.x + place.x;",
      ...this.lines,
      "}",
    ].join("\n");
    // A dispatch is limited along each axis, so a long one is folded into rows.
    const rows = ceilDiv(grid.groups, this.profile.groupsPerAxis);
    const groups = [ceilDiv(grid.groups, rows), rows] as const;
    return { source, bindings: bindings.map((it) => it.buffer), sizes, groups };
  }

  private writes(buffer: Buffer): boolean {
    return this.outputs.some((output) => output.buffer === buffer);
  }

  private declare(keyword: string, value: Code): Code {
    const name = `v${this.names++}`;
    this.line(`${keyword} ${name} = ${value};`);
    return name;
  }
}

const BUILTINS = `
  @builtin(workgroup_id) place: vec3<u32>,
  @builtin(num_workgroups) grid: vec3<u32>,
  @builtin(local_invocation_index) lane: u32,`;

const SUBGROUP_BUILTINS = `
  @builtin(subgroup_id) subgroup: u32,
  @builtin(num_subgroups) subgroup_count: u32,
  @builtin(subgroup_invocation_id) subgroup_lane: u32,
  @builtin(subgroup_size) subgroup_size: u32,`;
