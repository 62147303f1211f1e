/** Seeded random graphs, run on a target and on `ref`. A failure is shrunk before it is reported. */
import { Module, Program } from "../../core/index.ts";
import { isFloat } from "../../core/ir/dtype.ts";
import { computeInstruction } from "../../core/ir/evaluate.ts";
import { eliminateDeadCode } from "../../core/passes/dead-code.ts";
import { optimizations } from "../../core/passes/pipeline.ts";
import { refTarget } from "../../core/targets/ref/index.ts";
import { Draft } from "./random/draft.ts";
import { LAYERS } from "./random/layers.ts";
import { STEPS } from "./random/steps.ts";

/** The passes with no fast kernel after them, which tells their faults from a target's. */
export const optimizedRef = {
  name: "optimized ref",
  open: async (options) => ({ ...(await refTarget.open(options)), passes: optimizations() }),
};

const ALL_STEPS = [...Object.values(STEPS), ...Object.values(LAYERS), ...Object.values(LAYERS)];

export function randomGraph(seed) {
  const g = new Draft(seed);
  for (let count = g.int(1, 10); count > 0; count--) {
    const made = g.pick(ALL_STEPS)(g);
    g.pool.push(...[made].flat());
  }
  const { module } = g.b;
  module.addReturn(g.pool.filter((ins) => ins.outputs.length === 0 || g.chance(0.08)));
  eliminateDeadCode(module);
  return { module, inputs: g.inputs, fastMath: g.fastMath };
}

/** The error that one step of each type may add, as a share of the largest value before it. */
const ROUNDING = { bf16_type: 3e-2, half_type: 4e-3, float_type: 2e-5, double_type: 1e-9 };

/** Each instruction's reference value, and how far a right answer may be from it. */
function expectations({ module, inputs }) {
  const known = new Map();
  for (let ins = module.first; ins !== module.last; ins = ins.next) {
    const before = ins.inputs.map((input) => known.get(input));
    const args = before.map((it) => it.value);
    const given = ins.literal?.argument() ?? inputs[ins.attrs.parameter];
    const value = given ?? computeInstruction(ins, args);
    let [scale, rounding] = [1, ROUNDING[ins.type] ?? 0];
    for (const it of isFloat(ins.type) ? before : []) {
      scale = Math.max(scale, it.scale);
      rounding = Math.max(rounding, it.rounding);
    }
    for (const it of isFloat(ins.type) ? value.numbers() : []) {
      if (Number.isFinite(it)) scale = Math.max(scale, Math.abs(it));
    }
    known.set(ins, { value, scale, rounding });
  }
  return known;
}

function difference(actual, { value, scale, rounding }) {
  if (!actual.shape.sameValues(value.shape)) return `is {${actual.shape}}, not {${value.shape}}`;
  const [got, wanted] = [actual.values(), value.values()];
  const at = wanted.findIndex((right, i) => {
    if (got[i] === right || Object.is(got[i], right)) return false;
    return !(rounding > 0 && Math.abs(got[i] - right) <= rounding * scale);
  });
  return at < 0 ? undefined : `has ${got[at]} at ${at}, not ${wanted[at]}`;
}

/** What is wrong with the target's answers, if anything. */
export async function faultOf(target, sample) {
  const { module, inputs, fastMath } = sample;
  const expected = expectations(sample);
  const program = new Program(module);
  try {
    await program.compile(target, { fastMath });
    const results = await program.run(inputs);
    for (const [i, ins] of module.results.entries()) {
      const wrong = difference(results[i], expected.get(ins));
      if (wrong) return `result ${i} ${wrong}`;
    }
  } catch (error) {
    return `it throws: ${error.message}`;
  } finally {
    await program.dispose();
  }
}

/** A copy that returns `results`, and takes the value of `cut` as a parameter. */
function reduced(sample, known, results, cut) {
  const [module, inputs, copies] = [new Module(), {}, new Map()];
  const needed = new Set(results);
  for (const ins of needed) if (ins !== cut) for (const input of ins.inputs) needed.add(input);
  for (const ins of sample.module.instructions().filter((it) => needed.has(it))) {
    const name = `x${Object.keys(inputs).length}`;
    if (ins.literal) copies.set(ins, module.addLiteral(ins.literal));
    else if (ins === cut || ins.name === "@param") {
      inputs[name] = known.get(ins).value.copy();
      copies.set(ins, module.addParameter(name, inputs[name].shape));
    } else {
      const operands = ins.inputs.map((input) => copies.get(input));
      copies.set(ins, module.addInstruction(ins.op, operands));
    }
  }
  module.addReturn(results.map((ins) => copies.get(ins)));
  return { ...sample, module, inputs };
}

function* smallerSamples(sample) {
  const known = expectations(sample);
  const { results } = sample.module;
  const computed = [...known.keys()].filter((ins) => ins.inputs.length > 0);
  for (const ins of computed) yield reduced(sample, known, [ins]);
  for (const i of results.keys()) {
    if (results.length > 1) yield reduced(sample, known, results.toSpliced(i, 1));
  }
  for (const ins of computed.reverse()) yield reduced(sample, known, results, ins);
}

function sizeOf({ module }) {
  return module.instructions().reduce((total, ins) => total + ins.inputs.length, 0);
}

export async function shrink(target, sample) {
  for (const smaller of smallerSamples(sample)) {
    if (sizeOf(smaller) >= sizeOf(sample)) continue;
    if (await faultOf(target, smaller)) return shrink(target, smaller);
  }
  return sample;
}

/** A report on the graph of `seed`, if the target gets it wrong. */
export async function checkRandomGraph(target, seed) {
  const sample = randomGraph(seed);
  if (!(await faultOf(target, sample))) return undefined;
  const smallest = await shrink(target, sample);
  const culprit = (await faultOf(optimizedRef, smallest)) ? "the passes" : target.name;
  const heading = `seed ${seed}, fast math ${sample.fastMath ? "on" : "off"}, in ${culprit}`;
  return `${heading}: ${await faultOf(target, smallest)}\n${smallest.module}`;
}
