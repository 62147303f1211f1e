/** What a step of a `cpu` plan does. */
import type { Argument } from "../../ir/argument.ts";
import type { Tensor } from "../lowering/tensor.ts";
import type { Tile } from "./tiles/tile.ts";

/**
 * One 32-bit field of a kernel's parameters. A tensor stands for its address and a tile for its
 * handle. A list or a record is laid out apart, in order, and stands for its address.
 */
export type Word = number | boolean | Tensor | Tile | readonly Word[] | Fields;

/** They mirror a class in `asm/cpu`, field for field. */
export interface Fields {
  readonly [name: string]: Word;
}

/** A function of `asm/cpu`, called once for each item, on any thread and in any order. */
export interface Launch {
  readonly function: string;
  readonly parameters: Fields;
  readonly items: number;
  /** Set where the work is one item only because it cannot be cut, and writes only its own memory. */
  readonly serial?: boolean;
  /** What each thread needs. */
  readonly scratchBytes?: number;
  readonly flops?: number;
}

/** An operator's reference meaning, on the main thread. */
export interface HostCall {
  compute(inputs: readonly Argument[]): Argument;
}

export type Kernel = Launch | HostCall;
