import { type LoopNest, mergeAxes } from "../../../../ir/indexing.ts";
import { Expr } from "../../../../ir/scalar.ts";
import { permute } from "../../../../util/lists.ts";
import type { Tensor } from "../../../lowering/tensor.ts";
import type { CpuLowering } from "../../lowering.ts";
import { rowsTile } from "../../tiles/rows.ts";
import type { Tile } from "../../tiles/tile.ts";
import { asRows, moveLoop, rowLaunch } from "./launch.ts";

const WORD = Expr.input("int32_type", 0);

function wordsTile(contiguous: boolean): Tile {
  const operands = [true, contiguous].map((it) => ({ type: WORD.type, contiguous: it }));
  return rowsTile({ expr: WORD, operands, lanes: "along", fastMath: false });
}

const [COPY_WORDS, FILL_WORDS] = [wordsTile(true), wordsTile(false)];

/** Rows shorter than this cost more in loop overhead than they save in locality. */
const SHORT_ROW = 4;

/** Whether a few planes, such as red, green and blue, go into packed pixels. */
function interleaves({ lens, strides: [to, from] }: LoopNest): boolean {
  const length = lens[lens.length - 1];
  const packed = to.at(-1) === 1 && to.at(-2) === length;
  return length > 1 && length < SHORT_ROW && packed && from.at(-2) === 1;
}

export function emitCopy(l: CpuLowering, from: Tensor, to: Tensor): void {
  if (to.shape.elements === 0) return;
  const order = to.shape.memoryOrder;
  const tensors = [to, from];
  const size = to.shape.typeSize;
  const strides = tensors.map((it) => permute(it.strides, order));
  const merged = mergeAxes(permute(to.lens, order), strides);
  const interleaved = size === 4 && interleaves(merged);
  let nest = interleaved ? merged : asRows(merged);
  const last = nest.lens.length - 1;
  const [toStep, fromStep] = nest.strides.map((it) => it[last]);
  const readsAlong = nest.strides[1].indexOf(1);

  let tile: Tile = { builtin: `copy${size}` };
  let nanosecondsPerElement = 0.6;
  if (toStep === 1 && fromStep <= 1 && size === 4) {
    tile = fromStep === 1 ? COPY_WORDS : FILL_WORDS;
    nanosecondsPerElement = 0.1;
  } else if (interleaved) {
    tile = { builtin: "interleave4" };
    nanosecondsPerElement = 0.2;
  } else if (nest.lens[last] < SHORT_ROW && nest.lens[last - 1] > nest.lens[last]) {
    nest = moveLoop(nest, last - 1, last);
  } else if (toStep === 1 && size === 4 && readsAlong >= 0) {
    nest = moveLoop(nest, readsAlong, last - 1);
    tile = { builtin: "transpose4" };
    nanosecondsPerElement = 0.3;
  }
  const kernel = rowLaunch(l.machine, { tile, tensors, nest, nanosecondsPerElement });
  l.emit({ name: "cpu::copy", inputs: [from], outputs: [to], kernel });
}
