/** The block formats of GGUF files, as ONNX's DequantizePacked takes them. */
import { Argument } from "../../ir/argument.ts";
import { TYPES } from "../../ir/dtype.ts";
import type { Codec } from "../../ir/minifloat.ts";
import { defineOperator } from "../../ir/operation.ts";
import { fail } from "../../util/errors.ts";
import { enumeration } from "../attributes.ts";

interface BlockFormat {
  readonly elements: number;
  readonly bytes: number;
  /** The value of a block's element `i`. */
  decode(block: Uint8Array, i: number): number;
}

const HALF = TYPES.half_type.codec as Codec;
const FP4 = TYPES.fp4e2m1_type.codec as Codec;
const NONLINEAR_LEVELS = [-127, -104, -83, -65, -49, -35, -22, -10, 1, 13, 25, 38, 53, 69, 89, 113];

const { fround } = Math;

function half(block: Uint8Array, at: number): number {
  return HALF.decode(block[at] | (block[at + 1] << 8));
}

function signed(byte: number): number {
  return (byte << 24) >> 24;
}

/** Fields of `bits` bits, from byte `at`. Each `run` of bytes gives all its lowest fields first. */
function field(block: Uint8Array, at: number, bits: number, run: number, i: number): number {
  const [plane, planes] = [Math.floor(i / run), 8 / bits];
  const byte = block[at + Math.floor(plane / planes) * run + (i % run)];
  return (byte >> (bits * (plane % planes))) & (2 ** bits - 1);
}

function fourBits(block: Uint8Array, at: number, i: number): number {
  return field(block, at, 4, 16, i);
}

/** Four bytes of top bits, and then the rest. */
function fiveBits(block: Uint8Array, at: number, i: number): number {
  return 16 * field(block, at, 1, 1, i) + fourBits(block, at + 4, i);
}

/** Q4_K and Q5_K give each 32 elements a scale and a minimum of six bits, in bytes 4 to 15. */
function rescale(block: Uint8Array, i: number, level: number): number {
  const part = i >> 5;
  const sixBits = (at: number, shift: number): number =>
    part < 4
      ? block[at + part] & 63
      : ((block[8 + part] >> shift) & 15) | ((block[at + part - 4] >> 6) << 4);
  return fround(half(block, 0) * sixBits(4, 0) * level) - half(block, 2) * sixBits(8, 4);
}

function format(elements: number, bytes: number, decode: BlockFormat["decode"]): BlockFormat {
  return { elements, bytes, decode };
}

export const BLOCK_FORMATS: Readonly<Record<string, BlockFormat>> = {
  q4_0: format(32, 18, (it, i) => half(it, 0) * (fourBits(it, 2, i) - 8)),
  q4_1: format(32, 20, (it, i) => half(it, 0) * fourBits(it, 4, i) + half(it, 2)),
  q5_0: format(32, 22, (it, i) => half(it, 0) * (fiveBits(it, 2, i) - 16)),
  q5_1: format(32, 24, (it, i) => half(it, 0) * fiveBits(it, 4, i) + half(it, 2)),
  q8_0: format(32, 34, (it, i) => half(it, 0) * signed(it[2 + i])),
  q8_1: format(32, 36, (it, i) => half(it, 0) * signed(it[4 + i])),
  iq4_nl: format(32, 18, (it, i) => half(it, 0) * NONLINEAR_LEVELS[fourBits(it, 2, i)]),
  // Adding 0 drops the sign of a zero, which this format does not have.
  mxfp4: format(32, 17, (it, i) => 2 ** (it[0] - 127) * (FP4.decode(fourBits(it, 1, i)) + 0)),
  q2_k: format(256, 84, (it, i) => {
    const [scale, minimum] = [it[i >> 4] & 15, it[i >> 4] >> 4];
    return half(it, 80) * scale * field(it, 16, 2, 32, i) - half(it, 82) * minimum;
  }),
  q3_k: format(256, 110, (it, i) => {
    const scale = 16 * field(it, 104, 2, 4, i >> 4) + field(it, 96, 4, 8, i >> 4) - 32;
    return half(it, 108) * scale * (4 * field(it, 0, 1, 32, i) + field(it, 32, 2, 32, i) - 4);
  }),
  q4_k: format(256, 144, (it, i) => rescale(it, i, field(it, 16, 4, 32, i))),
  q5_k: format(256, 176, (it, i) =>
    rescale(it, i, 16 * field(it, 16, 1, 32, i) + field(it, 48, 4, 32, i)),
  ),
  q6_k: format(256, 210, (it, i) => {
    const level = 16 * field(it, 128, 2, 32, i) + field(it, 0, 4, 64, i) - 32;
    return half(it, 208) * signed(it[192 + (i >> 4)]) * level;
  }),
};

/** From a list of bytes to a list of floats. */
export const dequantizeBlocks = defineOperator("dequantize_blocks", {
  attrs: { format: enumeration(Object.keys(BLOCK_FORMATS), "word") },
  arity: 1,
  shape({ format }, [x]) {
    const { elements, bytes } = BLOCK_FORMATS[format];
    if (x.type !== "uint8_type" || x.elements % bytes !== 0) {
      fail(`needs uint8 in blocks of ${bytes}, but got {${x}}`);
    }
    return x.withLens([(x.elements / bytes) * elements]).withType("float_type");
  },
  compute({ format }, [x], { shape }) {
    const { elements, bytes, decode } = BLOCK_FORMATS[format];
    const [packed, result] = [x.values() as Uint8Array, Argument.zeros(shape)];
    for (let index = 0; index * bytes < packed.length; index++) {
      const block = packed.subarray(index * bytes, (index + 1) * bytes);
      for (let i = 0; i < elements; i++) result.data[index * elements + i] = decode(block, i);
    }
    return result;
  },
});
