/** Launches of the `rows` kernel: a tile over rows, under outer loops. */
import type { LoopNest } from "../../../../ir/indexing.ts";
import { ceilDiv, product } from "../../../../util/lists.ts";
import type { Tensor } from "../../../lowering/tensor.ts";
import type { Launch } from "../../kernel.ts";
import type { Machine } from "../../machine.ts";
import type { Tile } from "../../tiles/tile.ts";
import { itemsFor, loopsFields, partSize } from "../work.ts";

export interface RowWork {
  readonly tile: Tile;
  /** The output first. */
  readonly tensors: readonly Tensor[];
  /** The outer loops, then the rows, then the length of a row. */
  readonly nest: LoopNest;
  readonly nanosecondsPerElement: number;
  /** Whether rows must stay whole. */
  readonly reduces?: boolean;
  readonly across?: boolean;
}

/** Parts of a row are whole cache lines of any type, and whole vectors. */
const COLUMN_UNIT = 64;
/** A call costs about as much as this many elements. */
const WORTH_A_CALL = 512;

/** The nest with at least a row loop and an element loop, and with long calls of the tile. */
export function asRows({ lens, strides }: LoopNest): LoopNest {
  while (lens.length < 2) {
    lens.unshift(1);
    for (const list of strides) list.unshift(lens.length === 1 ? 1 : 0);
  }
  const row = lens.length - 2;
  if (lens[row] * lens[row + 1] >= WORTH_A_CALL) return { lens, strides };
  return moveLoop({ lens, strides }, lens.indexOf(Math.max(...lens.slice(0, -1))), row);
}

export function moveLoop({ lens, strides }: LoopNest, from: number, to: number): LoopNest {
  const move = (list: number[]): number[] => list.toSpliced(from, 1).toSpliced(to, 0, list[from]);
  return { lens: move(lens), strides: strides.map(move) };
}

export function rowLaunch(machine: Machine, work: RowWork): Launch {
  const { tile, tensors, nest, reduces = false, across = false } = work;
  const outer = nest.lens.slice(0, -2);
  const [positions, rows, length] = [product(outer), ...nest.lens.slice(-2)];
  const wanted = itemsFor(machine, positions * rows * length * work.nanosecondsPerElement);
  const positionsPerItem = partSize(positions, wanted);
  const rowsPerItem = partSize(rows, ceilDiv(wanted, positions), across ? machine.isa.lanes : 1);
  const parts = reduces ? 1 : ceilDiv(wanted, positions * rows);
  const lengthPerItem = partSize(length, parts, COLUMN_UNIT);
  const operands = tensors.map((tensor, i) => {
    const [row, column] = nest.strides[i].slice(-2);
    return { tensor, outer: nest.strides[i].slice(0, -2), row, column };
  });
  return {
    function: "rows",
    parameters: {
      tile,
      loops: loopsFields(outer, operands),
      positions,
      rows,
      length,
      positionsPerItem,
      rowsPerItem,
      lengthPerItem,
      lanes: machine.isa.lanes,
      across,
    },
    items:
      ceilDiv(positions, positionsPerItem) *
      ceilDiv(rows, rowsPerItem) *
      ceilDiv(length, lengthPerItem),
  };
}
