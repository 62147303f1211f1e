import { test } from "uvu";
import * as assert from "uvu/assert";
import { TYPES } from "../../core/ir/dtype.ts";
import { range } from "../../core/util/lists.ts";

const { NaN: NAN } = Number;

/** The code of 1, the smallest and the largest value, how many NaNs, and what overflow gives. */
const FORMATS = {
  half_type: [0x3c00, 2 ** -24, 65504, 2046, Infinity],
  bf16_type: [0x3f80, 2 ** -133, 2 ** 128 - 2 ** 120, 254, Infinity],
  fp8e4m3fn_type: [0x38, 2 ** -9, 448, 2, NAN],
  fp8e4m3fnuz_type: [0x40, 2 ** -10, 240, 1, NAN],
  fp8e5m2_type: [0x3c, 2 ** -16, 57344, 6, Infinity],
  fp8e5m2fnuz_type: [0x40, 2 ** -17, 57344, 1, NAN],
  fp4e2m1_type: [0x2, 0.5, 6, 0, 6],
};

for (const [type, [one, smallest, largest, nans, overflow]] of Object.entries(FORMATS)) {
  const { bits, codec } = TYPES[type];
  const { encode, decode } = codec;
  const values = range(2 ** bits).map(decode);

  test(`${type} has the values of its definition`, () => {
    assert.equal([values[one], values[1], codec.max], [1, smallest, largest]);
    assert.is(values.filter(Number.isNaN).length, nans);
    for (const big of [2 * largest, Infinity]) assert.equal(decode(encode(big)), overflow);
    assert.equal(decode(encode(-2 * largest)), -overflow);
    if (nans > 0) assert.equal(decode(encode(NAN)), NAN);
  });

  test(`every ${type} comes back as its own code`, () => {
    const strays = values.filter((value, code) => !Number.isNaN(value) && encode(value) !== code);
    assert.equal(strays, []);
  });

  test(`${type} rounds to nearest, and ties to even`, () => {
    for (let code = 0; values[code] < largest; code++) {
      const tie = (values[code] + values[code + 1]) / 2;
      const rounded = [1 - 2 ** -50, 1, 1 + 2 ** -50].map((nudge) => encode(tie * nudge));
      assert.equal(rounded, [code, code + (code % 2), code + 1]);
    }
  });
}

test("a format with one zero rounds a tiny negative value to it, and not to NaN", () => {
  assert.is(TYPES.fp8e4m3fnuz_type.codec.encode(-1e-9), 0);
  assert.is(TYPES.fp8e4m3fn_type.codec.encode(-1e-9), 0x80);
});

test("block scales are powers of two", () => {
  const { encode, decode } = TYPES.fp8e8m0_type.codec;
  assert.equal([0, 127, 254, 255].map(decode), [2 ** -127, 1, 2 ** 127, NAN]);
  assert.equal(range(256).map(decode).map(encode), range(256));
  assert.equal([1.4, 1.6, 0].map(encode), [127, 128, 0]);
});

test.run();
