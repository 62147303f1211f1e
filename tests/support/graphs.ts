/** Small programs and seeded data, for tests. */
import * as assert from "uvu/assert";
import { Argument, getTarget, Module, Program, Shape } from "../../core/index.ts";
import { isFloat, TYPES } from "../../core/ir/dtype.ts";
import { Builder } from "../../core/ops/builder.ts";

export const f32 = (...lens) => new Shape("float_type", lens);
export const i32 = (...lens) => new Shape("int32_type", lens);
export const i64 = (...lens) => new Shape("int64_type", lens);

/** A module with a parameter for each shape, returning what `build` gives. */
export function graph(shapes, build) {
  const module = new Module();
  const entries = Object.entries(shapes).map(([name, s]) => [name, module.addParameter(name, s)]);
  module.addReturn([build(new Builder(module), Object.fromEntries(entries))].flat());
  return module;
}

/** Uniform in [0, 1). */
export function seededRandom(seed) {
  let state = Math.imul(seed + 1, 0x9e3779b1) | 1;
  return () => {
    state ^= state << 13;
    state ^= state >>> 17;
    state ^= state << 5;
    return (state >>> 0) / 2 ** 32;
  };
}

/** Floats in [-1, 1), or small integers. */
export function randomArgument(shape, seed = 0) {
  const random = seededRandom(seed);
  const { kind } = TYPES[shape.type];
  return Argument.generate(shape, () => {
    if (kind === "float") return random() * 2 - 1;
    return Math.floor(random() * (kind === "bool" ? 2 : 15)) - (kind === "signed" ? 7 : 0);
  });
}

export function randomInputs(module) {
  const { parameters, parameterNames } = module;
  return Object.fromEntries(
    parameters.map((p, i) => [parameterNames[i], randomArgument(p.shape, i)]),
  );
}

export async function runOn(target, module, inputs = randomInputs(module), options = {}) {
  const program = new Program(module);
  await program.compile(getTarget(target), options);
  try {
    return await program.run(inputs);
  } finally {
    await program.dispose();
  }
}

/** Floats may differ by `tolerance` times the largest finite expected value; the rest not at all. */
export function expectClose(actual, expected, tolerance = 1e-5) {
  assert.ok(actual.shape.sameValues(expected.shape), `${actual.shape}, not ${expected.shape}`);
  const [got, wanted] = [actual.values(), expected.values()];
  let scale = 0;
  if (isFloat(expected.shape.type)) {
    for (const value of wanted) {
      if (Number.isFinite(value)) scale = Math.max(scale, Math.abs(value));
    }
  }
  for (let i = 0; i < wanted.length; i++) {
    if (got[i] === wanted[i] || Object.is(got[i], wanted[i])) continue;
    if (scale > 0 && Math.abs(got[i] - wanted[i]) <= tolerance * scale) continue;
    assert.unreachable(`element ${i} of {${expected.shape}} is ${got[i]}, not ${wanted[i]}`);
  }
}

/** Runs a module on a target and on `ref`, and compares. */
export async function expectSameAsRef(target, module, { inputs, tolerance, options } = {}) {
  const given = inputs ?? randomInputs(module);
  const expected = await runOn("ref", module, given);
  const actual = await runOn(target, module, given, options);
  assert.is(actual.length, expected.length);
  for (const [i, result] of actual.entries()) expectClose(result, expected[i], tolerance);
}
