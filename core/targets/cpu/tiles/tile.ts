import type { TileBuilder } from "./builder.ts";

/** Written in the tile language, and so emitted for whichever instruction set is in use. */
export interface VectorTile {
  /** Equal keys mean equal code. Sizes and strides are arguments, so that plans share tiles. */
  readonly key: string;
  generate(t: TileBuilder): void;
}

/** The body of a WebAssembly function, for work that does not vectorise. */
export interface ScalarTile {
  readonly key: string;
  encode(): number[];
}

/** A function that `asm/cpu` exports. */
export interface BuiltinTile {
  readonly builtin: string;
}

export type Tile = VectorTile | ScalarTile | BuiltinTile;
