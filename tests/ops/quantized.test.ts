import { test } from "uvu";
import * as assert from "uvu/assert";
import { makeOp } from "../../core/index.ts";
import { expectSameAsRef, graph } from "../support/graphs.ts";
import { apply, tensor } from "./cases.ts";

const EDGES = tensor("float", [1, 3, -1, -3, 5.1, 1e9, -Infinity, 250]);
const twos = tensor("float", Array(8).fill(2));

test("quantizelinear rounds ties to even before it adds the zero point, and saturates", () => {
  const quantized = apply("quantizelinear", {}, EDGES, twos, tensor("int8", Array(8).fill(3)));
  assert.equal(quantized.toList(), [3, 5, 3, 1, 6, 127, -128, 127]);
  assert.equal(apply("quantizelinear", {}, EDGES, twos).toList(), [0, 2, 0, 0, 3, 255, 0, 125]);
  const narrow = apply("quantizelinear", { out_type: "fp8e4m3fn_type" }, EDGES, twos);
  assert.equal(narrow.toList(), [0.5, 1.5, -0.5, -1.5, 2.5, 448, -448, 128]);
});

for (const type of ["int8", "uint8", "int16", "int32", "int4", "uint2", "fp8e5m2", "fp4e2m1"]) {
  test(`cpu quantizes to ${type} and back as ref does`, () => {
    const module = graph({ x: EDGES.shape }, (b, { x }) => {
      const parameters = [b.scalar("float_type", 2, [8]), b.scalar(`${type}_type`, 1, [8])];
      const quantized = b.apply(makeOp("quantizelinear"), x, ...parameters);
      return [quantized, b.apply(makeOp("dequantizelinear"), quantized, ...parameters)];
    });
    return expectSameAsRef("cpu", module, { inputs: { x: EDGES }, tolerance: 0 });
  });
}

test("int4 pairs neighbours along the axis, clamps, and keeps its sign", () => {
  const packed = apply("pack_int4", { axis: 0 }, tensor("int8", [1, -2, 99, -99], [2, 2]));
  assert.equal(packed.toList(), [0x71, 0x8e - 256]);
  assert.equal(apply("unpack_int4", { axis: 0 }, packed).toList(), [1, -2, 7, -8]);
  assert.equal(apply("pack_int4", {}, tensor("uint8", [9, 200])).toList(), [0xf9]);
  assert.throws(() => apply("pack_int4", {}, tensor("uint8", [1])), /odd length/);
});

test("fp4 rounds to nearest, and saturates", () => {
  const packed = apply("pack_fp4", {}, tensor("float", [0.5, -2.5, 100, 0.3]));
  assert.equal(packed.toList(), [0xc1, 0x17]);
  assert.equal(apply("unpack_fp4", {}, packed).toList(), [0.5, -2, 6, 0.5]);
});

test("quant_dot sums into int32, or applies its scales", () => {
  const [a, b] = [tensor("int8", [-128, -128], [1, 2]), tensor("uint8", [255, 254], [2, 1])];
  assert.ok(apply("quant_dot", {}, a, b).identical(tensor("int32", [-65152], [1, 1])));
  const scales = [tensor("float", [1, 0.5], [1, 2]), tensor("float", [2, 1], [2, 1])];
  assert.ok(apply("quant_dot", {}, a, b, ...scales).identical(tensor("float", [-81536], [1, 1])));
  assert.throws(() => apply("quant_dot", {}, ...scales), /needs two integer operands/);
});

test.run();
