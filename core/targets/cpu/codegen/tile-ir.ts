/**
 * The small language in which tiles are written. A tile is the innermost loop nest of a kernel;
 * it is generated once in this language, and emitted as WebAssembly, AVX2 or AVX-512.
 */

/** What a tile's generator must know about the vector unit. */
export interface Isa {
  readonly name: "wasm" | "avx2" | "avx512";
  /** Each is 32 bits wide. */
  readonly lanes: number;
  /** The vector registers that a tile may fill without spilling. */
  readonly registers: number;
  readonly fusedMultiplyAdd: boolean;
  /** Whether it has `dot_bytes`. */
  readonly byteDot: boolean;
}

/** A variable. An `int` is a count or an address; a `vec` is lanes of 32 bits, of any meaning. */
export interface Variable<Kind = "int" | "vec"> {
  readonly kind: Kind;
  readonly id: number;
  /** Set for a vector constant, which needs no register: one word for all lanes, or one for each. */
  readonly words: readonly number[] | undefined;
}

export type Int = Variable<"int">;
export type Vec = Variable<"vec">;

export interface Address {
  readonly base: Int;
  readonly index?: Int;
  /** In bytes, and never negative. */
  readonly offset: number;
}

/** How a lane is held in memory. Narrow loads extend and narrow stores truncate. */
export type Format = "word" | "u8" | "i8" | "u16" | "i16" | "half";

export const FORMAT_BYTES: Record<Format, number> = {
  word: 4,
  u8: 1,
  i8: 1,
  u16: 2,
  i16: 2,
  half: 2,
};

/** Comparisons give all ones or all zeros. `min` and `max` give their second operand on a NaN. */
export type BinaryOp =
  | "add"
  | "sub"
  | "mul"
  | "div"
  | "min"
  | "max"
  | "lt"
  | "le"
  | "eq"
  | "ne"
  | "and"
  | "or"
  | "xor"
  | "iadd"
  | "isub"
  | "imul"
  | "imin"
  | "imax"
  | "ieq"
  | "igt"
  /** Adds the products of each lane's two signed 16-bit halves. */
  | "dot_pairs"
  /** a · 2^b. AVX-512 only. */
  | "scale";

/** `to_int` truncates, and its operand must be in range. */
export type UnaryOp =
  "move" | "sqrt" | "nearest" | "floor" | "ceil" | "trunc" | "to_float" | "to_int";

/** With an immediate operand. `swap` exchanges each lane with the one whose index differs by it. */
export type ImmediateOp = "shl" | "shr" | "sar" | "swap";

/** `fma` is a · b + c. `dot_bytes` adds to c the products of a's unsigned and b's signed bytes. */
export type TernaryOp = "fma" | "select" | "dot_bytes";

/** The second operand is a variable, or else the immediate. */
export type IntOp = "int_add" | "int_mul" | "int_and" | "int_shr";

export type OtherOp =
  | "int_constant"
  /** The address of the call's arguments. */
  | "arguments"
  /** The address of the heap. */
  | "heap"
  | "load_int"
  /** Loads an offset into the heap, as an address. Its operand is the heap. */
  | "load_pointer"
  | "load"
  | "broadcast"
  | "store"
  /** Copies `immediate` bytes from the address in the first operand. */
  | "move_bytes"
  | "prefetch"
  /** Sets the lanes that masked accesses touch, from a count. AVX-512 only. */
  | "set_tail"
  /** Runs up to the matching `end` as many times as its operand says, which it counts down. */
  | "repeat"
  /** Runs up to the matching `end` if its operand is not zero. */
  | "when"
  | "end";

export interface Statement {
  readonly op: BinaryOp | UnaryOp | ImmediateOp | TernaryOp | IntOp | OtherOp;
  readonly result: Variable | undefined;
  readonly operands: readonly Variable[];
  readonly immediate: number;
  readonly address: Address | undefined;
  readonly format: Format;
  /** Whether the access touches only the tail's lanes. On AVX2 the mask is the last operand. */
  readonly masked: boolean;
}

export interface TileCode {
  readonly statements: readonly Statement[];
  readonly variables: readonly Variable[];
}

export function variablesRead({ operands, address }: Statement): Variable[] {
  const all = operands.slice();
  if (address) all.push(address.base);
  if (address?.index) all.push(address.index);
  return all;
}
