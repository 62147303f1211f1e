/**
 * The tile of matrix products, convolutions and pooling. It keeps a block of `rows` by `vectors`
 * sums in registers, and reads its input through a table of row addresses, one for each tap of a
 * window, so that a convolution needs no im2col buffer.
 */
import { nodesOf } from "../../../ir/scalar.ts";
import { ceilDiv, range } from "../../../util/lists.ts";
import type { Int, Isa, Vec } from "../codegen/tile-ir.ts";
import { REGISTERS_OFFSET } from "./arguments.ts";
import { at, type Tail, type TileBuilder } from "./builder.ts";
import { type EpilogueSpec, EpilogueWriter, epilogueKey } from "./epilogue.ts";
import { INNER_LOOPS, type Inner, type InnerName } from "./inner-loops.ts";
import type { VectorTile } from "./tile.ts";

export interface ProductSpec {
  readonly inner: InnerName;
  readonly rows: number;
  readonly vectors: number;
  /** Whether the last vector is only partly used. */
  readonly masked: boolean;
  /** Whether the sums may be set aside and resumed, so that a deep product can go in blocks. */
  readonly blocked: boolean;
  /** Whether it repeats over planes, as Winograd's products do. */
  readonly planes: boolean;
  /** How many cache lines of the next panel to ask for at each step of the depth. */
  readonly prefetches: number;
  /** Whether each block first asks for what its epilogue will read and write. */
  readonly fetchesResults?: boolean;
  /** Set where the vectors span several panels, with this many in each. Never with `blocked`. */
  readonly panelVectors?: number;
  readonly epilogue: EpilogueSpec;
}

/** In nodes. A bias, a residual and a ReLU are seven. */
const LONGEST_UNROLLED_EPILOGUE = 8;
const MOST_HELD_CONSTANTS = LONGEST_UNROLLED_EPILOGUE / 2;

/** About what an exponential keeps alive for each vector. */
const REGISTERS_PER_CHAIN = 5;

export function productTile(spec: ProductSpec): VectorTile {
  const { inner, rows, vectors, masked, blocked, planes, epilogue } = spec;
  const { prefetches, fetchesResults = false, panelVectors = 0 } = spec;
  const flags = [masked, blocked, planes, prefetches, fetchesResults, panelVectors].map(Number);
  return {
    key: `${inner} ${rows}x${vectors} ${flags.join("")} ${epilogueKey(epilogue)}`,
    generate: (t) => new ProductWriter(t, spec).write(),
  };
}

/** How many rows of a long epilogue to interleave: as many as the registers have room for. */
function rowsTogether({ name, registers }: Isa, { rows, vectors }: ProductSpec): number {
  const fitting = name === "wasm" ? 1 : Math.floor(registers / REGISTERS_PER_CHAIN / vectors);
  return range(1, fitting + 1).findLast((count) => rows % count === 0) ?? 1;
}

class ProductWriter {
  private readonly inner: Inner;
  private readonly tail: Tail | undefined;
  private readonly weights: Int;
  private readonly inputOffset: Int;
  /** Runs ahead into the next panel of weights, which follows this one in memory. */
  private readonly ahead: Int;

  constructor(
    private readonly t: TileBuilder,
    private readonly spec: ProductSpec,
  ) {
    this.inner = INNER_LOOPS[spec.inner];
    this.tail = spec.masked ? t.tail("tail") : undefined;
    this.weights = t.pointer("weights");
    this.inputOffset = t.argument("inputOffset");
    this.ahead = t.plus(this.weights, this.panelBytes());
  }

  write(): void {
    const { t, spec } = this;
    const epilogue = EpilogueWriter.open(t, spec.epilogue);
    if (!spec.planes) {
      this.blocks(epilogue);
      return;
    }
    t.repeat(t.argument("planes"), () => {
      this.blocks(epilogue.fork());
      t.advance(epilogue.output.pointer, t.argument("outputPlaneStride"));
      t.advance(this.inputOffset, t.argument("inputPlaneStride"));
      t.advance(this.weights, this.panelBytes());
    });
  }

  private panelBytes(): Int {
    const { t } = this;
    const steps = t.intOp("int_mul", t.argument("taps"), t.argument("length"));
    return t.intOp("int_mul", steps, t.argument("weightStride"));
  }

  private blocks(epilogue: EpilogueWriter): void {
    const { t, spec } = this;
    const table = t.pointer("table");
    const partial = spec.blocked ? t.pointer("partial") : undefined;
    t.repeat(t.argument("rows"), () => {
      if (spec.fetchesResults) epilogue.prefetch(spec.rows);
      const row = (): Vec[] => range(spec.vectors).map(() => t.accumulator(this.inner.identity));
      const sums = range(spec.rows).map(row);
      if (partial) this.inBlocks(sums, table, partial, epilogue);
      else {
        this.accumulate(sums, table);
        this.finish(sums, epilogue);
      }
      t.advance(table, 4 * spec.rows);
    });
  }

  private inBlocks(sums: Vec[][], table: Int, partial: Int, epilogue: EpilogueWriter): void {
    const { t } = this;
    const all = sums.flat();
    const vectorBytes = 4 * t.isa.lanes;
    t.when(t.argument("resume"), () => {
      for (const [i, sum] of all.entries()) t.assign(sum, t.load(at(partial, i * vectorBytes)));
    });
    this.accumulate(sums, table);
    t.when(t.argument("suspend"), () => {
      for (const [i, sum] of all.entries()) t.store(at(partial, i * vectorBytes), sum);
    });
    t.when(t.plus(t.argument("suspend"), -1), () => this.finish(sums, epilogue));
    t.advance(partial, all.length * vectorBytes);
  }

  private accumulate(sums: Vec[][], table: Int): void {
    const { t, tail, ahead } = this;
    const weights = t.plus(this.weights, 0);
    const entry = t.plus(table, 0);
    const [tableStride, weightStride] = [t.argument("tableStride"), t.argument("weightStride")];
    const loadWeights = this.weightLoader(weights);
    t.repeat(t.argument("taps"), () => {
      const inputs = sums.map((_, row) => t.loadPointer(at(entry, 4 * row)));
      this.inner.tap({
        t,
        sums,
        inputs,
        offset: this.inputOffset,
        weights,
        loadWeights,
        weightStride,
        ahead,
        prefetches: this.spec.prefetches,
        tail,
      });
      t.advance(entry, tableStride);
    });
  }

  private weightLoader(weights: Int): () => Vec[] {
    const { t } = this;
    const { vectors, panelVectors = vectors } = this.spec;
    const offsets = range(ceilDiv(vectors, panelVectors)).map((panel) =>
      panel > 0 ? t.intOp("int_mul", this.panelBytes(), panel) : undefined,
    );
    const load = (i: number): Vec =>
      t.load(
        at(weights, 4 * t.isa.lanes * (i % panelVectors), offsets[Math.floor(i / panelVectors)]),
      );
    return () => range(vectors).map(load);
  }

  /** A long epilogue is a loop over the rows, which keeps the code small and frees the registers. */
  private finish(sums: Vec[][], epilogue: EpilogueWriter): void {
    const { t, spec } = this;
    if (spec.rows === 1 || nodesOf(spec.epilogue.expr).length <= LONGEST_UNROLLED_EPILOGUE) {
      if (sums.flat().length + MOST_HELD_CONSTANTS < t.isa.registers) epilogue.holdConstants();
      for (const row of sums) this.finishRow(row, epilogue);
      return;
    }
    const vectorBytes = 4 * t.isa.lanes;
    const aside = t.plus(t.arguments, REGISTERS_OFFSET);
    for (const [i, sum] of sums.flat().entries()) t.store(at(aside, i * vectorBytes), sum);
    const together = rowsTogether(t.isa, spec);
    const loadRow = (row: number): Vec[] =>
      range(spec.vectors).map((i) => t.load(at(aside, (row * spec.vectors + i) * vectorBytes)));
    t.repeat(t.int(spec.rows / together), () => {
      t.interleaved(() => {
        for (const row of range(together)) this.finishRow(loadRow(row), epilogue);
      });
      t.advance(aside, together * spec.vectors * vectorBytes);
    });
  }

  private finishRow(row: readonly Vec[], epilogue: EpilogueWriter): void {
    row.forEach((sum, vector) => {
      epilogue.write(vector, sum, vector === row.length - 1 ? this.tail : undefined);
    });
    epilogue.nextRow();
  }
}
