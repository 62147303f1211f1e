import { Fold, fold, NumberType } from "./folds";
import { Lines } from "./lines";
import { Thread } from "./thread";

@unmanaged
class Scan {
  output: usize;
  input: usize;
  lines: Lines;
  type: NumberType;
  /** A sum or a product. */
  how: Fold;
  exclusive: i32;
  reverse: i32;
}

function scanLines<T extends number, Total extends number>(p: Scan, item: i32): void {
  const lines = p.lines;
  const stride = <usize>lines.inner * sizeof<T>();
  const step = p.reverse ? -stride : stride;
  for (let line = lines.first(item); line < lines.end(item); line++) {
    let at = lines.start(line, lines.length) * sizeof<T>();
    if (p.reverse) at += <usize>(lines.length - 1) * stride;
    let total = <Total>(p.how === Fold.Product ? 1 : 0);
    for (let i = 0; i < lines.length; i++, at += step) {
      const before = total;
      total = fold<Total>(p.how, total, <Total>load<T>(p.input + at));
      store<T>(p.output + at, <T>(p.exclusive ? before : total));
    }
  }
}

/** Floats add up as doubles, since a long running total would otherwise drift. */
export function scan(p: Scan, item: i32, _thread: Thread): void {
  if (p.type === NumberType.Float) scanLines<f32, f64>(p, item);
  else if (p.type === NumberType.Double) scanLines<f64, f64>(p, item);
  else if (p.type === NumberType.Int32) scanLines<i32, i32>(p, item);
  else scanLines<i64, i64>(p, item);
}
