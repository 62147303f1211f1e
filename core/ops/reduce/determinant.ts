import { Argument } from "../../ir/argument.ts";
import { defineOperator } from "../../ir/operation.ts";
import { fail } from "../../util/errors.ts";
import { braces, range } from "../../util/lists.ts";
import { checkMinRank } from "../checks.ts";

/** By Gaussian elimination with partial pivoting, which overwrites the rows. */
function eliminate(rows: Float64Array[]): number {
  const size = rows.length;
  let result = 1;
  for (let column = 0; column < size; column++) {
    const weight = (row: number): number => Math.abs(rows[row][column]);
    const best = range(column, size).reduce((a, b) => (weight(b) > weight(a) ? b : a));
    [rows[column], rows[best]] = [rows[best], rows[column]];
    const pivot = rows[column];
    result *= best === column ? pivot[column] : -pivot[column];
    for (const row of rows.slice(column + 1)) {
      const factor = row[column] === 0 ? 0 : row[column] / pivot[column];
      for (let i = column + 1; i < size; i++) row[i] -= factor * pivot[i];
    }
  }
  return result;
}

/** Of each matrix in the last two axes. */
export const determinant = defineOperator("determinant", {
  attrs: {},
  arity: 1,
  shape(_, [x]) {
    checkMinRank(x, 2);
    if (x.lens.at(-1) !== x.lens.at(-2)) fail(`${braces(x.lens)} does not hold square matrices`);
    return x.withLens(x.lens.slice(0, -2));
  },
  compute(_, [x], { shape }) {
    const size = x.shape.lens[shape.ndim];
    const values = Float64Array.from(x.numbers());
    const rowAt = (row: number): Float64Array => values.subarray(row * size, (row + 1) * size);
    return Argument.generate(shape, (i) => eliminate(range(i * size, (i + 1) * size).map(rowAt)));
  },
});
