/** Two 4-bit values to a byte. Neighbours along `axis` are paired, the first in the low half. */
import { Argument } from "../../ir/argument.ts";
import { type DType, isFloat, TYPES } from "../../ir/dtype.ts";
import type { Codec } from "../../ir/minifloat.ts";
import { defineOperator, type Operator } from "../../ir/operation.ts";
import { Shape } from "../../ir/shape.ts";
import { fail } from "../../util/errors.ts";
import { clamp } from "../../util/lists.ts";
import { axis } from "../normalize.ts";

interface Conversion {
  /** Checks the input's type, and gives the result's. */
  resultType(type: DType): DType;
  /** Between a value and its four bits. */
  convert(value: number, type: DType): number;
}

type Packer = Operator<{ axis: number }>;

function packer(name: string, { resultType, convert }: Conversion): Packer {
  return defineOperator(name, {
    attrs: { axis: axis(-1) },
    arity: 1,
    shape({ axis }, [{ type, lens }]) {
      if (lens[axis] % 2 !== 0) fail(`cannot pack an axis of odd length ${lens[axis]}`);
      return new Shape(resultType(type), lens.with(axis, lens[axis] / 2));
    },
    compute({ axis }, [x], { shape }) {
      const [values, inner] = [x.numbers(), shape.strides[axis]];
      const bitsAt = (position: number): number => convert(values[position], x.shape.type) & 15;
      return Argument.generate(shape, (i) => {
        const first = 2 * i - (i % inner);
        return bitsAt(first) | (bitsAt(first + inner) << 4);
      });
    },
  });
}

function unpacker(name: string, { resultType, convert }: Conversion): Packer {
  return defineOperator(name, {
    attrs: { axis: axis(-1) },
    arity: 1,
    shape: ({ axis }, [{ type, lens }]) =>
      new Shape(resultType(type), lens.with(axis, lens[axis] * 2)),
    compute({ axis }, [x], { shape }) {
      const [bytes, inner] = [x.numbers(), shape.strides[axis]];
      return Argument.generate(shape, (i) => {
        const row = Math.floor(i / inner);
        const byte = bytes[Math.floor(row / 2) * inner + (i % inner)];
        return convert((byte >> (4 * (row % 2))) & 15, x.shape.type);
      });
    },
  });
}

function sameByteType(type: DType): DType {
  const valid = type === "int8_type" || type === "uint8_type";
  return valid ? type : fail(`needs int8 or uint8, but got ${type}`);
}

export const packInt4 = packer("pack_int4", {
  resultType: sameByteType,
  convert: (value, type) => (type === "int8_type" ? clamp(value, -8, 7) : Math.min(value, 15)),
});

export const unpackInt4 = unpacker("unpack_int4", {
  resultType: sameByteType,
  convert: (bits, type) => (type === "int8_type" && bits >= 8 ? bits - 16 : bits),
});

const FP4 = TYPES.fp4e2m1_type.codec as Codec;

export const packFp4 = packer("pack_fp4", {
  resultType: (type) => (isFloat(type) ? "fp4x2_type" : fail(`needs floats, but got ${type}`)),
  convert: FP4.encode,
});

export const unpackFp4 = unpacker("unpack_fp4", {
  resultType: (type) =>
    type === "fp4x2_type" ? "fp8e4m3fn_type" : fail(`needs fp4x2_type, but got ${type}`),
  convert: FP4.decode,
});
