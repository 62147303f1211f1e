/** Every elementwise operator on every type, at the values where code generators go wrong. */
import { test } from "uvu";
import * as assert from "uvu/assert";
import { Argument, makeOp, Shape } from "../../core/index.ts";
import { isFloat, limitsOf, TYPES } from "../../core/ir/dtype.ts";
import * as ops from "../../core/ops/index.ts";
import { findOperator, operatorNames } from "../../core/ops/registry.ts";
import { f32, graph, seededRandom } from "../support/graphs.ts";
import { agrees, expectAgreement, INSTRUCTION_SETS, shapeOf } from "./support.ts";

const strict = { machines: INSTRUCTION_SETS, options: { fastMath: false } };
/** Block scales and packed pairs are only stored, and never computed in. */
const ALL_TYPES = Object.keys(TYPES).filter((type) => !/tuple|fp4x2|fp8e8m0/.test(type));

function edgesOf(type) {
  const [low, high] = limitsOf(type);
  if (!isFloat(type)) return [0, 1, -1, 2, 3, -7, 8, 31, 32, 64, 100, low, high];
  const ordinary = [0.3, 0.5, -0.5, 1, -1, 1.5, 2, -2.5, 3, 11, -90, 255.5, 3e9, 1e-6, -1e-40];
  return [0, -0, Number.NaN, Infinity, -Infinity, low, high, ...ordinary];
}

/** The gap between neighbouring floats around `value`. */
function ulpOf(type, value) {
  const wide = type === "double_type" ? [52, 1023] : [23, 127];
  const { mantissaBits = wide[0], bias = wide[1] } = TYPES[type].codec?.format ?? {};
  return 2 ** (Math.max(Math.floor(Math.log2(Math.abs(value))), 1 - bias) - mantissaBits);
}

/**
 * Each element on its own scale. `describe` names a result's element, for the message. A value
 * below `underflow` may come out as 0.
 */
function withinUlps(ulps, describe, underflow = 0) {
  return (actual, expected, result) => {
    const [got, wanted, { type }] = [actual.values(), expected.values(), expected.shape];
    const allowed = TYPES[type].codec ? Math.min(ulps, 1) : ulps;
    const wrong = wanted.findIndex((value, i) => {
      if (got[i] === value || Object.is(got[i], value)) return false;
      if (got[i] === 0 && Math.abs(Number(value)) < underflow) return false;
      const near = () => Math.abs(got[i] - value) <= allowed * ulpOf(type, value);
      return !(isFloat(type) && Number.isFinite(value) && near());
    });
    if (wrong < 0) return;
    assert.unreachable(`${describe(result, wrong)} is ${got[wrong]}, not ${wanted[wrong]}`);
  };
}

const ELEMENTWISE = operatorNames().filter(
  (name) => findOperator(name)().def.lower && !/convert|bit_cast|quantize/.test(name),
);

function accepts(name, shapes) {
  try {
    graph(shapes, (b, inputs) => b.apply(makeOp(name), ...Object.values(inputs)));
    return true;
  } catch {
    return false;
  }
}

for (const type of ALL_TYPES) {
  test(`every operator on ${type}`, async () => {
    const edges = edgesOf(type);
    const shape = new Shape(type, [edges.length ** 2]);
    const [x, y, z] = [(i) => i, (i) => Math.floor(i / edges.length), (i) => 5 * i + (i >> 3)].map(
      (pick) => Argument.generate(shape, (i) => edges[pick(i) % edges.length]),
    );
    const choices = [{ x: shape }, { x: shape, y: shape }, { x: shape, y: shape, z: shape }];
    const cases = ELEMENTWISE.flatMap((name) => {
      const shapes = choices.find((it) => accepts(name, it));
      return shapes ? [{ name, keys: Object.keys(shapes) }] : [];
    });
    assert.ok(cases.length > 40);
    const module = graph(choices[2], (b, inputs) =>
      cases.map(({ name, keys }) => b.apply(makeOp(name), ...keys.map((key) => inputs[key]))),
    );
    const describe = (result, i) =>
      `${cases[result].name}(${[x, y, z].map((it) => it.values()[i])})`;
    // The exponential in a sigmoid overflows just where its result turns subnormal.
    const compare = withinUlps(6, describe, 2 ** -126);
    await expectAgreement(module, { ...strict, inputs: { x, y, z }, compare });
  });
}

for (const type of ALL_TYPES) {
  const edges = edgesOf(type);
  const x = Argument.from(new Shape(type, [edges.length]), edges);
  agrees(`${type} to every type`, { x }, (b, { x }) => ALL_TYPES.map((to) => b.convert(x, to)), {
    ...strict,
    compare: withinUlps(0, (result, i) => `${x.values()[i]} as ${ALL_TYPES[result]}`),
  });
}

const COUNT = 40_001;
const random = seededRandom(1);
const sweep = (low, high) => (i) => low + ((high - low) * i) / (COUNT - 1);
const anyMagnitude = () => 2 ** (random() * 277 - 149);
const nearQuarterTurns = (i) => ((i % 2607) * Math.PI) / 2 + random() ** 8;
const signed = (make) => (i) => (i % 2 ? -make(i) : make(i));

for (const [name, ulps, inputs] of [
  ["exp", 2, [sweep(-105, 89), signed(anyMagnitude)]],
  ["log", 3, [sweep(0.5, 2), anyMagnitude]],
  ["erf", 2, [sweep(-4.5, 4.5), signed(anyMagnitude)]],
  ["tanh", 6, [sweep(-10, 10), signed(anyMagnitude)]],
  ["sin", 3, [sweep(-4096, 4096), signed(nearQuarterTurns)]],
  ["cos", 3, [sweep(-4096, 4096), signed(nearQuarterTurns)]],
  ["tan", 5, [sweep(-4096, 4096), signed(nearQuarterTurns)]],
]) {
  const x = Argument.generate(f32(2 * COUNT), (i) => inputs[Math.floor(i / COUNT)](i % COUNT));
  agrees(`${name} is good to ${ulps} ulp`, { x }, (b, { x }) => b.apply(makeOp(name), x), {
    ...strict,
    avoids: /ref::|tile=scalar/,
    compare: withinUlps(ulps, (_, i) => `${name}(${x.data[i]})`),
  });
}

agrees(
  "an angle of any size keeps its sine and cosine",
  { x: Argument.generate(f32(COUNT), signed(anyMagnitude)) },
  (b, { x }) => [b.map(ops.sin(), x), b.map(ops.cos(), x)],
  {
    machines: INSTRUCTION_SETS,
    compare(actual, expected) {
      const allowed = (value) => 3 * ulpOf("float_type", value) + 1e-8;
      const isWrong = (value, i) => !(Math.abs(actual.data[i] - value) <= allowed(value));
      assert.is(expected.data.findIndex(isWrong), -1);
    },
  },
);

const GELU_INPUTS = [
  ...edgesOf("float_type"),
  ...Array.from({ length: COUNT }, (_, i) => sweep(-4.5, 4.5)(i)),
];

agrees(
  "one plus erf is good to an ulp of 1, and reaches 0 and 2 exactly",
  { x: Argument.from(f32(GELU_INPUTS.length), GELU_INPUTS) },
  (b, { x }) => b.add(b.map(ops.erf(), x), 1),
  {
    machines: INSTRUCTION_SETS,
    compare(actual, expected) {
      const allowed = (i) => (Math.abs(GELU_INPUTS[i]) < 4 ? ulpOf("float_type", 1) : 0);
      const isWrong = (value, i) =>
        !Object.is(actual.data[i], value) && !(Math.abs(actual.data[i] - value) <= allowed(i));
      assert.is(expected.data.findIndex(isWrong), -1);
    },
  },
);

const EXPONENTS = [-4, -2, -1.5, -1, -0.75, -0.5, 0.25, 0.5, 1.5, 2.75, 3.75, 4];
const BASES = [
  ...edgesOf("float_type"),
  ...Array.from({ length: 4000 }, (_, i) => signed(anyMagnitude)(i)),
];

agrees(
  "small powers in quarters are vectorised",
  { x: Argument.from(f32(BASES.length), BASES) },
  (b, { x }) => EXPONENTS.map((exponent) => b.map(ops.pow(), x, exponent)),
  {
    ...strict,
    avoids: /ref::|tile=scalar/,
    compare: withinUlps(6, (result, i) => `${BASES[i]} ** ${EXPONENTS[result]}`, 2 ** -126),
  },
);

agrees(
  "erf and tanh reach 1 exactly",
  {
    x: Argument.generate(
      f32(4000),
      signed((i) => 1 + (i / 100) ** 8),
    ),
  },
  (b, { x }) => [b.map(ops.erf(), b.mul(x, 4)), b.map(ops.tanh(), b.mul(x, 11))],
  { machines: INSTRUCTION_SETS, tolerance: 0 },
);

for (const type of ["half_type", "bf16_type"]) {
  const patterns = Uint16Array.from({ length: 1 << 16 }, (_, bits) => bits);
  const narrow = new Argument(new Shape(type, [patterns.length]), patterns);
  const values = narrow.numbers();
  // Each value, and the floats at and beside the tie with the next.
  const wide = Argument.generate(f32(4 * values.length), (i) => {
    const [here, next = here] = values.subarray(i >> 2, (i >> 2) + 2);
    return [here, ...[1, 1 - 2 ** -23, 1 + 2 ** -23].map((it) => (it * (here + next)) / 2)][i & 3];
  });
  agrees(
    `every ${type} widens exactly, and every tie rounds to even`,
    { narrow, wide },
    (b, it) => [
      b.convert(it.narrow, "float_type"),
      b.convert(it.wide, type),
      b.convert(b.convert(it.wide, type), "double_type"),
    ],
    { ...strict, compare: withinUlps(0, (result, i) => `element ${i} of result ${result}`) },
  );
}

for (const type of ["float", "half", "int8", "int64"]) {
  agrees(
    `broadcast, transposed and sliced operands of ${type}`,
    { x: shapeOf(type, 7, 45, 67), row: shapeOf(type, 67), y: shapeOf(type, 67, 45, 7) },
    (b, { x, row, y }) => [
      b.map(ops.max(), b.map(ops.min(), x, row), b.transpose(y, [2, 1, 0])),
      b.sub(b.slice(x, 2, 1, 4), b.slice(x, 2, 60, 61)),
      b.concat([b.transpose(y, [2, 1, 0]), x], 1),
      b.apply(ops.pad({ pads: [0, 1, 2, 1, 0, 3], value: 2 }), x),
    ],
    { tolerance: 0 },
  );
}

agrees(
  "a whole quotient is not rounded down by a reciprocal",
  { x: Argument.generate(shapeOf("float", 200), (i) => 41 * i) },
  (b, { x }) => b.apply(ops.floor(), b.div(x, 41)),
  { tolerance: 0 },
);

test.run();
