import { join } from "node:path";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { configureLog } from "../../core/driver/log.ts";
import { verify } from "../../core/driver/verify/command.ts";
import { compare } from "../../core/driver/verify/compare.ts";
import { widenToDouble } from "../../core/driver/verify/widen.ts";
import { Argument, getTarget, makeOp, Program, save } from "../../core/index.ts";
import { refTarget } from "../../core/targets/ref/index.ts";
import { folderWith, outputsOf } from "../onnx/models.ts";
import { branching } from "../storage/samples.ts";
import { f32, graph } from "../support/graphs.ts";

const folder = folderWith({});
const file = join(folder, "model.mxr");

/** Two branches, with the `sin` early in the one that comes first. */
function model() {
  const apply = (b, x, ...names) => names.reduce((it, name) => b.apply(makeOp(name), it), x);
  return graph({ x: f32(40) }, (b, { x }) =>
    b.add(apply(b, x, "neg", "sin", "exp"), apply(b, x, "abs", "sqrt", "tanh", "neg", "exp")),
  );
}

const plantFault = {
  name: "plant_fault",
  apply(module) {
    for (const ins of module) if (ins.name === "sin") module.update(ins, makeOp("cos"));
  },
};
const faulty = {
  name: "faulty",
  open: async (options) => ({ ...(await refTarget.open(options)), passes: [plantFault] }),
};

/** Whether it passed, and all that it wrote. */
async function verdict(flags, target, program = new Program(model())) {
  await save(program, file);
  configureLog("error");
  const pieces = [];
  const streams = [process.stdout, process.stderr];
  const writers = streams.map((stream) => stream.write);
  for (const stream of streams) stream.write = (piece) => pieces.push(piece);
  try {
    await verify({ file, text: true, output: join(folder, "printed"), ...flags }, target);
    return { passed: true, text: pieces.join("") };
  } catch (error) {
    if (!/verification failed/.test(error.message)) throw error;
    return { passed: false, text: pieces.join("") };
  } finally {
    for (const [i, stream] of streams.entries()) stream.write = writers[i];
  }
}

const MODES = [{}, { perInstruction: true }, { reduce: true }, { bisect: true }];

test("every mode passes a sound target, control flow included, and fails a faulty one", async () => {
  for (const mode of MODES) {
    assert.ok((await verdict({ ...mode, refUseDouble: true }, getTarget("cpu"))).passed);
    assert.ok((await verdict(mode, getTarget("cpu"), branching())).passed);
    assert.not((await verdict(mode, faulty)).passed);
  }
  assert.ok((await verdict({ rmsTol: 10 }, faulty)).passed);
});

test("bisection and per-instruction checks find a planted fault", async () => {
  const { text } = await verdict({ bisect: true }, faulty);
  assert.match(text, "Failure starts at: 8\n@2 = sin(@1)");
  const alone = await verdict({ perInstruction: true }, faulty);
  assert.equal(alone.text.match(/FAILED: @\d+ = \w+/g), ["FAILED: @2 = sin"]);
});

test("another shape, or a NaN on one side, is a failure", () => {
  const tolerance = { rms: 1, absolute: 1, relative: 1 };
  const pair = (...values) => Argument.from(f32(2), values);
  assert.match(
    compare(pair(1, 2).reshape([1, 2]), pair(1, 2), tolerance).faults[0],
    "Shape mismatch",
  );
  const { faults } = compare(pair(1, Number.NaN), pair(1, 2), tolerance);
  assert.is(faults.at(-1), "Mismatch at 1: 2 != nan");
});

test("the double reference keeps what float32 rounds away", async () => {
  const program = new Program(
    graph({ x: f32(1) }, (b, { x }) => b.sub(b.add(x, 2 ** 30), 2 ** 30)),
  );
  const inputs = { x: Float32Array.of(1) };
  assert.equal(await outputsOf(program, inputs), [[0]]);
  program.edits.push(widenToDouble);
  assert.equal(await outputsOf(program, inputs), [[1]]);
});

test.run();
