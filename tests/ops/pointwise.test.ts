import { test } from "uvu";
import * as assert from "uvu/assert";
import { makeOp } from "../../core/index.ts";
import { graph, runOn } from "../support/graphs.ts";
import { floats, gives, longs, refuses, tensor } from "./cases.ts";

const { NaN: NAN } = Number;
const BIG = 2n ** 62n + 1n;

/** The operator, its input and its result. */
const UNARY = [
  ["abs", [-2, 0, 3], [2, 0, 3]],
  ["acos", [0.5, 1, 2], [1.0471976, 0, NAN]],
  ["acosh", [1, 2], [0, 1.3169579]],
  ["asin", [0.5, -1], [0.5235988, -1.5707963]],
  ["asinh", [0, -2], [0, -1.4436355]],
  ["atan", [2, -Infinity], [1.1071487, -1.5707963]],
  ["atanh", [0.5, 1], [0.5493061, Infinity]],
  ["ceil", [-1.5, 1.25, 2], [-1, 2, 2]],
  ["cos", [0, 2], [1, -0.4161468]],
  ["cosh", [0, -2], [1, 3.7621957]],
  ["elu", [-1, 2, -Infinity], [-0.6321206, 2, -1]],
  ["erf", [0.5, -2, 10], [0.5204999, -0.9953223, 1]],
  ["exp", [2, -Infinity, 100], [7.3890561, 0, Infinity]],
  ["expm1", [0.5, 2, -Infinity, Infinity], [0.6487213, 6.3890561, -1, Infinity]],
  ["expm1", [1e-8], [1e-8]],
  ["floor", [-1.5, 1.75], [-2, 1]],
  ["leaky_relu", [-100, 2], [-1, 2]],
  ["log", [3, 0, -1], [1.0986123, -Infinity, NAN]],
  ["log1p", [0.5, -1, -2, Infinity], [0.4054651, -Infinity, NAN, Infinity]],
  ["log1p", [1e-8, 3e-7], [1e-8, 2.9999996e-7]],
  ["log2", [8, 0.5], [3, -1]],
  ["nearbyint", [0.5, 1.5, -2.5, 2.6], [0, 2, -2, 3]],
  ["neg", [1, -2], [-1, 2]],
  ["not", [0, 2], [1, 0]],
  ["recip", [4, 0], [0.25, Infinity]],
  ["relu", [-1, 2, NAN], [0, 2, NAN]],
  ["round", [0.5, 1.5, -2.5, 0.49999997], [1, 2, -3, 0]],
  ["rsqrt", [4, 0], [0.5, Infinity]],
  ["sigmoid", [0, 2, -200, 200], [0.5, 0.8807971, 0, 1]],
  ["sign", [-3, 0, 0.1, NAN], [-1, 0, 1, NAN]],
  ["sin", [0, 2], [0, 0.9092974]],
  ["sinh", [0, -2], [0, -3.6268604]],
  ["sqrt", [9, -1], [3, NAN]],
  ["tan", [0, 1], [0, 1.5574077]],
  ["tanh", [0.5, -1000], [0.4621172, -1]],
];
for (const [name, x, y] of UNARY) gives(name, {}, [floats(x)], floats(y));

const SPECIAL = floats([NAN, Infinity, -Infinity, 1]);
gives("isnan", {}, [SPECIAL], tensor("bool", [1, 0, 0, 0]));
gives("isinf", {}, [SPECIAL], tensor("bool", [0, 1, 1, 0]));
gives("elu", { alpha: 2 }, [floats([-1])], floats([-1.2642411]));
gives("leaky_relu", { alpha: 0.5 }, [floats([-3])], floats([-1.5]));

const LEFT = [7, -7, 2, 0];
const RIGHT = [-2, 3, 2, 5];

/** Results for LEFT and RIGHT, in floats and in integers alike. */
const BINARY = {
  add: [5, -4, 4, 5],
  sub: [9, -10, 0, -5],
  mul: [-14, -21, 4, 0],
  mod: [-1, 2, 0, 0],
  fmod: [1, -1, 0, 0],
  min: [-2, -7, 2, 0],
  max: [7, 3, 2, 5],
  prelu: [7, -21, 2, 0],
  sqdiff: [81, 100, 0, 25],
  equal: [0, 0, 1, 0],
  less: [0, 1, 0, 1],
  greater: [1, 0, 0, 0],
  logical_and: [1, 1, 1, 0],
  logical_or: [1, 1, 1, 1],
  logical_xor: [0, 0, 0, 1],
};
for (const [name, result] of Object.entries(BINARY)) {
  for (const type of ["float", "half", "int8", "int64"]) {
    gives(name, {}, [tensor(type, LEFT), tensor(type, RIGHT)], tensor(type, result));
  }
}

const INTEGER = {
  div: [-3, -2, 1, 0],
  pow: [0, -343, 4, 0],
  bitwise_and: [6, 1, 2, 0],
  bitwise_or: [-1, -5, 2, 5],
  bitwise_xor: [-7, -6, 0, 5],
  shift_left: [0, -56, 8, 0],
  shift_right: [0, -1, 0, 0],
};
for (const [name, result] of Object.entries(INTEGER)) {
  for (const type of ["int16", "int32", "int64"]) {
    gives(name, {}, [tensor(type, LEFT), tensor(type, RIGHT)], tensor(type, result));
  }
}

const bytes = (values) => tensor("uint8", values);

gives("div", {}, [floats([7, 1, 0]), floats([-2, 0, 0])], floats([-3.5, Infinity, NAN]));
gives("div", {}, [longs([7]), longs([0])], longs([0]));
gives("pow", {}, [floats([-2, 4, -2, 1]), floats([3, 0.5, 0.5, NAN])], floats([-8, 2, NAN, 1]));
gives("max", {}, [floats([NAN, 1]), floats([1, NAN])], floats([NAN, NAN]));
gives("add", {}, [longs([BIG]), longs([2])], longs([BIG + 2n]));
gives("less", {}, [longs([BIG]), longs([BIG + 1n])], longs([1]));
gives("add", {}, [bytes([200]), bytes([100])], bytes([44]));
gives("shift_left", {}, [bytes([129, 1, 1]), bytes([1, 8, 32])], bytes([2, 0, 0]));
gives("shift_right", {}, [longs([-8, -8]), longs([64, -1])], longs([-1, -1]));
gives("clip", {}, [floats([-5, 5, 0]), floats([-1, -1, 3]), floats([1, 1, 2])], floats([-1, 1, 2]));
gives("where", {}, [tensor("bool", [1, 0]), longs([BIG, 2]), longs([3, 4])], longs([BIG, 4]));

const to = (type) => ({ target_type: `${type}_type` });

gives("convert", to("int8"), [floats([-1.9, 300, NAN])], tensor("int8", [-1, 127, 0]));
gives("convert", to("int8"), [longs([200, BIG])], tensor("int8", [-56, 1]));
gives("convert", to("bool"), [floats([0, 0.5, NAN])], tensor("bool", [0, 1, 1]));
gives("convert", {}, [floats([2049, 70000])], tensor("half", [2048, Infinity]));
gives("bit_cast", to("uint32"), [floats([1, -2])], tensor("uint32", [0x3f800000, 0xc0000000]));
gives("bit_cast", to("bool"), [bytes([0, 1, 2])], tensor("bool", [0, 1, 1]));

refuses("add", {}, [floats([1]), longs([1])], /Types do not match/);
refuses("add", {}, [floats([1]), floats([1, 2])], /Dimensions do not match/);
refuses("bitwise_and", {}, [floats([1]), floats([1])], /needs integers/);
refuses("bit_cast", to("int8"), [floats([1])], /differ in size/);
refuses("bit_cast", to("uint4"), [bytes([1])], /differ in size/);

test("a remainder of zero has the divisor's sign", async () => {
  const inputs = { x: floats([4, -4]), y: floats([-2, 2]) };
  for (const target of ["ref", "cpu"]) {
    const shapes = { x: inputs.x.shape, y: inputs.y.shape };
    const module = graph(shapes, (b, { x, y }) => b.map(makeOp("mod"), x, y));
    const [result] = await runOn(target, module, inputs);
    assert.ok(result.identical(floats([-0, 0])), target);
  }
});

test.run();
