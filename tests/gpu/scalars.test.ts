/** Elementwise operators at the edges of their types, against `ref`. */
import { test } from "uvu";
import * as assert from "uvu/assert";
import { Argument, makeOp, Shape } from "../../core/index.ts";
import { isFloat, limitsOf, TYPES } from "../../core/ir/dtype.ts";
import { graph, runOn, seededRandom } from "../support/graphs.ts";
import { expectOnGpu, runOnGpu } from "./support.ts";

const random = seededRandom(7);
const SIZES = [0, 1e-30, 1e-6, 0.01, 0.3, 0.5, 0.74, 0.99, 1, 1.0001, 1.5, 2, 2.5, 3, Math.PI, 7];
const LARGE = [11, 44.5, 87, 89, 200, 65519, 65520, 1e7, 2 ** 31, 2 ** 32, 3e12, 2 ** 63, 3e38];
const FLOATS = [...SIZES, ...LARGE, Infinity].flatMap((x) => [x, -x]).concat(Number.NaN);
const SCATTERED = Array.from({ length: 400 }, () => (random() - 0.5) * 10 ** (random() * 5 - 2));

const INTEGER_TYPES = Object.keys(TYPES).filter((type) => /^u?int(4|8|16|32|64)_/.test(type));
const NARROW_FLOATS = Object.keys(TYPES).filter((type) => TYPES[type].codec?.format);

function samplesOf(type) {
  if (isFloat(type)) return FLOATS;
  const [low, high] = limitsOf(type).map(BigInt);
  const wide = [
    2n ** 24n + 1n,
    2n ** 32n - 1n,
    2n ** 32n,
    2n ** 53n + 1n,
    2n ** 60n + 2n ** 36n + 2n ** 10n,
  ];
  return [0n, 1n, 2n, 3n, 7n, 31n, 32n, 33n, 63n, 64n, 100n, ...wide]
    .flatMap((x) => [x, -x])
    .concat(low, high);
}

const listOf = (type, values) => Argument.from(new Shape(type, [values.length]), values);

/** Every pair of samples. */
function pairsOf(type) {
  const values = samplesOf(type);
  const x = values.flatMap((value) => values.map(() => value));
  const y = values.flatMap(() => values);
  return { x: listOf(type, x), y: listOf(type, y) };
}

/** Each element is judged on its own size. A device may flush denormals to zero. */
async function expectElements(operations, inputs, tolerance = 0, settings = {}) {
  const shapes = Object.fromEntries(Object.entries(inputs).map(([name, it]) => [name, it.shape]));
  const module = graph(shapes, (b, given) =>
    operations.map((op) => b.apply(op, ...Object.values(given))),
  );
  const expected = await runOn("ref", module, inputs);
  const { results, text } = await runOnGpu(module, inputs, settings);
  assert.not.match(text, "host::");
  results.forEach((result, k) => {
    const [got, wanted] = [result.toList(), expected[k].toList()];
    const i = wanted.findIndex((right, at) => {
      if (got[at] === right || Object.is(got[at], right)) return false;
      if (!isFloat(result.shape.type) || !Number.isFinite(right)) return true;
      return !(Math.abs(got[at] - right) <= tolerance * Math.abs(right) + 2 ** -126);
    });
    if (i < 0) return;
    const args = Object.values(inputs).map((input) => input.toList()[i]);
    assert.unreachable(
      `${operations[k]}(${args}) in ${shapes.x.type} is ${got[i]}, not ${wanted[i]}`,
    );
  });
}

const named = (names) => names.split(" ").map((name) => makeOp(name));

test("float functions are C's, in small, large and special values too", async () => {
  const x = listOf("float_type", [...FLOATS, ...SCATTERED]);
  await expectElements(named("floor ceil nearbyint round abs neg sign relu isnan isinf"), { x });
  const circular = "sin cos tan asin acos atan";
  const hyperbolic = "sinh cosh tanh asinh acosh atanh";
  await expectElements(named(`exp log sqrt erf sigmoid ${circular} ${hyperbolic}`), { x }, 2e-6);
});

test("float comparisons, min and max keep NaN's rules, and fmod is exact", () =>
  expectElements(named("equal less greater min max fmod"), pairsOf("float_type")));

test("the division that hardware gets is correctly rounded", async () => {
  const wholes = Array.from({ length: 2000 }, (_, i) => i + 1);
  const anySize = () => (random() - 0.5) * 2 ** Math.floor(random() * 120 - 60);
  const x = [...wholes.map((it) => it * (1 + (it % 7))), ...wholes.map(anySize)];
  const y = [...wholes, ...wholes.map(anySize)];
  const scattered = { x: listOf("float_type", x), y: listOf("float_type", y) };
  for (const inputs of [scattered, pairsOf("float_type")]) {
    await expectElements(named("div"), inputs, 0, { software: false });
  }
});

test("pow takes negative bases, zeros and infinities", () =>
  expectElements(named("pow"), pairsOf("float_type"), 2e-5));

test("a whole power that a float can hold is exact", () =>
  expectElements(named("pow"), {
    x: listOf("float_type", [2, -3, 10, 7, -2, 0.5]),
    y: listOf("float_type", [10, 5, 7, 8, -3, 20]),
  }));

test("the driver's compiler cannot reassociate sums, or fold a product with zero", () => {
  const x = listOf("float_type", [0.25, 2.5, -7.75, 1e-9, Infinity]);
  const module = graph({ x: x.shape }, (b, p) => [
    b.sub(b.add(p.x, 3 * 2 ** 22), 3 * 2 ** 22),
    b.mul(p.x, 0),
  ]);
  return expectOnGpu(module, { inputs: { x }, tolerance: 0 });
});

for (const type of [
  "int8_type",
  "uint16_type",
  "int32_type",
  "uint32_type",
  "int64_type",
  "uint64_type",
]) {
  test(`${type} arithmetic is exact, and wraps`, async () => {
    const names = "add sub mul div fmod mod pow min max less equal shift_left shift_right";
    await expectElements(named(names), pairsOf(type));
    await expectElements(named("abs neg"), { x: listOf(type, samplesOf(type)) });
  });
}

const converts = (types) => types.map((target_type) => makeOp("convert", { target_type }));

for (const type of ["float_type", "int8_type", "uint32_type", "int64_type", "uint64_type"]) {
  test(`${type} converts exactly`, () => {
    const targets = [...INTEGER_TYPES, "bool_type", "float_type", "half_type"];
    const values = samplesOf(type);
    return expectElements(converts(targets.filter((it) => it !== type)), {
      x: listOf(type, values),
    });
  });
}

test("floats round to each narrow float, and every code of those decodes", async () => {
  const ties = [1 + 2 ** -11, 1 + 3 * 2 ** -11, 2 ** -25, 3 * 2 ** -25, 1.0625, 464, 465, 248];
  const x = listOf("float_type", [...FLOATS, ...SCATTERED, ...ties]);
  await expectElements(converts(NARROW_FLOATS), { x });
  for (const type of NARROW_FLOATS) {
    const codes = TYPES[type].array.from({ length: 2 ** TYPES[type].bits }, (_, code) => code);
    const all = new Argument(new Shape(type, [codes.length]), codes);
    await expectElements(converts(["float_type"]), { x: all });
  }
});

test.run();
