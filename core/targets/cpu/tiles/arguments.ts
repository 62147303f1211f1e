/** The block of 32-bit words that every tile is called with. It mirrors `asm/cpu/tile.ts`. */

export const ARGUMENTS = [
  "rows",
  "length",
  "tail",
  "table",
  "tableStride",
  "taps",
  "inputOffset",
  "weights",
  "weightStride",
  "prefetchStep",
  "partial",
  "resume",
  "suspend",
  "planes",
  "inputPlaneStride",
  "outputPlaneStride",
  "unpacked",
] as const;

export type ArgumentName = (typeof ARGUMENTS)[number];

export const SPARE_OFFSET = 128;

/** Then come the operands, the output first. Strides are in bytes. */
const OPERANDS_OFFSET = 192;
const OPERAND_FIELDS = ["address", "rowStride", "columnStride"] as const;

export const MOST_OPERANDS = 64;

export function operandOffset(operand: number, field: (typeof OPERAND_FIELDS)[number]): number {
  return OPERANDS_OFFSET + 4 * (operand * OPERAND_FIELDS.length + OPERAND_FIELDS.indexOf(field));
}

/** After the operands there is room for a tile to set all of its registers aside. */
export const REGISTERS_OFFSET = operandOffset(MOST_OPERANDS, "address");
