/** Running totals along an axis. Floats accumulate as doubles. */
import { Argument } from "../../ir/argument.ts";
import { isFloat, type Scalar } from "../../ir/dtype.ts";
import { defineOperator, type Operator } from "../../ir/operation.ts";
import { fail } from "../../util/errors.ts";
import { bool } from "../attributes.ts";
import { axis } from "../normalize.ts";
import { EXACT_FOLDS, FLOAT_FOLDS } from "./folds.ts";
import { lineCount, linePositions } from "./lines.ts";

export interface ScanAttrs {
  readonly axis: number;
  /** Each total leaves out its own element. */
  readonly exclusive: boolean;
  readonly reverse: boolean;
}

function prefixScan(
  name: string,
  initial: number,
  fold: (total: number, value: number) => number,
  exact?: (total: bigint, value: bigint) => bigint,
): Operator<ScanAttrs> {
  return defineOperator<ScanAttrs>(name, {
    attrs: { axis: axis(0), exclusive: bool(false), reverse: bool(false) },
    arity: 1,
    shape: (_, [x]) =>
      exact || isFloat(x.type) ? x.asStandard() : fail(`needs floats, but got ${x.type}`),
    compute({ axis, exclusive, reverse }, [x], { shape }) {
      const next = (total: Scalar, value: Scalar): Scalar =>
        exact && !isFloat(shape.type)
          ? exact(BigInt(total), BigInt(value))
          : fold(Number(total), Number(value));
      const [values, length] = [x.values(), shape.lens[axis]];
      const positionOf = linePositions(shape.lens, axis);
      const totals = new Array<Scalar>(values.length);
      for (let line = lineCount(shape.lens, axis) - 1; line >= 0; line--) {
        let total: Scalar = initial;
        for (let i = 0; i < length; i++) {
          const position = positionOf(line, reverse ? length - 1 - i : i);
          const before: Scalar = total;
          total = next(before, values[position]);
          totals[position] = exclusive ? before : total;
        }
      }
      return Argument.from(shape, totals);
    },
  });
}

/** log(exp(a) + exp(b)), in a form that cannot overflow. */
function logAddExp(a: number, b: number): number {
  const peak = Math.max(a, b);
  return Number.isFinite(peak) ? peak + Math.log1p(Math.exp(-Math.abs(a - b))) : peak;
}

export const prefixScanSum = prefixScan("prefix_scan_sum", 0, FLOAT_FOLDS.sum, EXACT_FOLDS.sum);
export const prefixScanProd = prefixScan("prefix_scan_prod", 1, FLOAT_FOLDS.prod, EXACT_FOLDS.prod);
export const prefixScanLogSumExp = prefixScan("prefix_scan_logsumexp", -Infinity, logAddExp);
