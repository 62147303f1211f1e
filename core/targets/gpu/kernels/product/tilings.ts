/** The ways of dividing a product among threads. */
import { ceilDiv, range } from "../../../../util/lists.ts";
import type { Width } from "../../wgsl/access.ts";
import { type Code, plus } from "../../wgsl/code.ts";
import type { Shader } from "../../wgsl/shader.ts";
import { type Product, ProductCode, sizesOf } from "./product.ts";

type Tiling = (shader: Shader, product: Product) => void;

/** The batch index, and the first row and column, of the tile that `launch` gives a thread. */
function tileOf(
  shader: Shader,
  product: Product,
  [height, width]: [number, number],
  launch: (lens: number[]) => Code[],
): [code: ProductCode, row: Code, column: Code] {
  const { batch, rows, columns } = sizesOf(product);
  const index = launch([...batch, ceilDiv(rows, height), ceilDiv(columns, width)]);
  const [row, column] = index.slice(-2);
  const code = new ProductCode(shader, product, index.slice(0, -2));
  return [code, shader.let(`${row} * ${height}`), shader.let(`${column} * ${width}`)];
}

/** Sums into a thread's registers straight from memory, over every `slices`th part of the depth. */
function sumFromMemory(
  code: ProductCode,
  totals: readonly Code[][],
  [row, column]: [Code, Code],
  step: Width,
  [slice, slices]: [Code, number] = ["0u", 1],
): void {
  const rows = totals.map((_, i) => plus(row, i));
  code.forEachTap(rows, (lines, weights) => {
    code.shader.for(`${slice} * ${step}`, code.depth, step * slices, (k) => {
      const a = lines.map((line) => code.loadA(line, k, step));
      for (const i of range(step)) {
        const b = totals[0].map((_, j) => code.loadB(weights, plus(k, i), plus(column, 4 * j)));
        const steps = a.map((values) => values[i]);
        code.accumulate(totals, steps, b);
      }
    });
  });
}

/** Each thread holds a block in registers, and nothing is shared: no barriers. */
export function blocked(height: number, width: number): Tiling {
  return (shader, product) => {
    const threads = (lens: number[]): Code[] => shader.threads(lens);
    const [code, row, column] = tileOf(shader, product, [height, width], threads);
    const totals = code.totals(height, width / 4);
    // A software adapter loads a vector as four scalars, so wider steps only slow its compiler.
    sumFromMemory(code, totals, [row, column], shader.profile.software ? 1 : code.depthWidth);
    code.storeTile(totals, row, column);
  };
}

/** For a matrix and a vector: `slices` threads share each column's depth, and then add up. */
export function splitDepth(slices: number, across: number): Tiling {
  return (shader, product) => {
    const groups = (lens: number[]): Code[] => shader.workgroups(lens, slices * across);
    const [code, row, first] = tileOf(shader, product, [1, 4 * across], groups);
    const column = shader.let(`${first} + lane % ${across} * 4`);
    const totals = code.totals(1, 1);
    const [[total]] = totals;
    sumFromMemory(code, totals, [row, column], code.depthWidth, [`(lane / ${across})`, slices]);
    const partial = shader.shared(`vec4<${code.sum}>`, slices * across);
    shader.line(`${partial}[lane] = ${total};`);
    shader.line("workgroupBarrier();");
    shader.if(`lane < ${across}`, () => {
      shader.for(`lane + ${across}`, `${slices * across}u`, across, (i) => {
        shader.line(`${total} += ${partial}[${i}];`);
      });
      code.storeTile(totals, row, column);
    });
  };
}

/** The depth that a workgroup stages at a time. */
const CHUNK = 16;

/** A workgroup stages both operands in its own memory. A thread sums `rows` by 4 of the tile. */
export function tiled(height: number, width: number, rows: number): Tiling {
  const [aVectors, bVectors] = [CHUNK / 4, width / 4];
  const stagedSizes = [height * aVectors, CHUNK * bVectors];
  const threads = (height / rows) * bVectors;
  /** The elements of a staged array that fall to this thread. */
  const slots = (count: number): Code[] =>
    range(count / threads).map((i) => plus("lane", i * threads));

  return (shader, product) => {
    const groups = (lens: number[]): Code[] => shader.workgroups(lens, threads);
    const [code, firstRow, firstColumn] = tileOf(shader, product, [height, width], groups);
    const vector = `vec4<${code.factor}>`;
    const [aSlots, bSlots] = stagedSizes.map(slots);
    const [a, b] = stagedSizes.map((size) => shader.shared(vector, size));
    const row = shader.let(`lane / ${bVectors} * ${rows}`);
    const column = shader.let(`lane % ${bVectors}`);
    const totals = code.totals(rows, 1);

    const stagedRows = aSlots.map((slot) => `${firstRow} + ${slot} / ${aVectors}`);
    code.forEachTap(stagedRows, (lines, weights) => {
      shader.for("0u", code.depth, CHUNK, (start) => {
        aSlots.forEach((slot, i) => {
          const k = shader.let(`${start} + ${slot} % ${aVectors} * 4`);
          const inRange = `${k} + vec4(0, 1, 2, 3) < vec4(${code.depth})`;
          const values = code.loadA(lines[i], k, 4);
          shader.line(`${a}[${slot}] = select(${vector}(), vec4(${values}), ${inRange});`);
        });
        for (const slot of bSlots) {
          const k = shader.let(`${start} + ${slot} / ${bVectors}`);
          const values = code.loadB(weights, k, `(${firstColumn} + ${slot} % ${bVectors} * 4)`);
          shader.line(`${b}[${slot}] = select(${vector}(), ${values}, ${k} < ${code.depth});`);
        }
        shader.line("workgroupBarrier();");
        shader.for("0u", `${aVectors}u`, 1, (quad) => {
          const left = range(rows).map((i) =>
            shader.let(`${a}[(${row} + ${i}) * ${aVectors} + ${quad}]`),
          );
          for (const i of range(4)) {
            const right = shader.let(`${b}[(${quad} * 4 + ${i}) * ${bVectors} + ${column}]`);
            const steps = left.map((values) => `${values}[${i}]`);
            code.accumulate(totals, steps, [right]);
          }
        });
        shader.line("workgroupBarrier();");
      });
    });
    code.storeTile(totals, plus(firstRow, row), plus(firstColumn, `${column} * 4`));
  };
}
