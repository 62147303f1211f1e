import { readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { test } from "uvu";
import * as assert from "uvu/assert";
import * as mx from "../../core/index.ts";
import { TYPES } from "../../core/ir/dtype.ts";
import { expand } from "../../core/specialize/expand.ts";
import { readOperation, writeOperation } from "../../core/storage/operations.ts";
import { expectRefusal, folderWith, outputsOf } from "../onnx/models.ts";
import { f32, graph, randomArgument } from "../support/graphs.ts";
import { randomGraph } from "../support/random-graphs.ts";
import { branching, branchingInputs, everything, FORMATS, scaleResults } from "./samples.ts";

const reloaded = async (program, format) => mx.loadBuffer(await mx.saveBuffer(program, { format }));
const fixture = (name) => new URL(`fixtures/${name}`, import.meta.url);

async function expectEverything(program) {
  assert.is(program.target.name, "cpu");
  assert.is(program.executable.options.fastMath, false);
  assert.equal(program.getOutputNames(), ["y"]);
  const inputs = { x: Float32Array.of(1, 0, 1, 1), flip: mx.Argument.scalar("bool_type", 0) };
  // The pass doubles the results of each stage: the product's, and then the branch's.
  const [result] = await outputsOf(program, inputs);
  assert.ok(result[0] >= 2);
  assert.equal(
    result.map((it) => it / result[0]),
    [1, 2, 3, 0, 7, 0],
  );
  assert.equal(program.edits[0].data, { factors: Float32Array.of(2) });
  await program.dispose();
}

for (const format of FORMATS) {
  test(`${format}: random graphs print alike and give the same bits`, async () => {
    for (let seed = 0; seed < 100; seed++) {
      const { module, inputs } = randomGraph(seed);
      const program = new mx.Program(module);
      const copy = await reloaded(program, format);
      assert.is(String(copy), String(program));
      const [expected, actual] = [await program.run(inputs), await copy.run(inputs)];
      assert.ok(mx.Argument.tuple(actual).identical(mx.Argument.tuple(expected)), `seed ${seed}`);
    }
  });

  test(`${format}: submodules, closures, shared storage and parameter order`, async () => {
    const program = branching();
    program.createModule("unused").addParameter("u", f32(1));
    const { source } = program;
    const shapes = source.parameters.map((parameter) => parameter.shape);
    for (const original of [program, new mx.Program(expand(source, shapes).module)]) {
      const copy = await reloaded(original, format);
      assert.is(String(copy), String(original));
      assert.not(copy.isCompiled());
      assert.equal(copy.getParameterNames(), ["z", "__proto__"]);
      assert.equal(await outputsOf(copy, branchingInputs(1)), [[11, 22, 33, 44]]);
      assert.equal(await outputsOf(copy, branchingInputs(0)), [[9, 17, 28, 36]]);
    }
    const literals = (await reloaded(program, format)).source.instructions().slice(1, 3);
    assert.is(literals[0].literal.storage, literals[1].literal.storage);
  });

  test(`${format}: numbers that JSON lacks, and awkward keys`, async () => {
    const alphas = [Number.NaN, Infinity, -Infinity, -0, 0.1];
    const module = graph({ x: f32(1) }, (b, { x }) =>
      alphas.map((alpha) => b.apply(mx.makeOp("leaky_relu", { alpha }), x)),
    );
    const program = new mx.Program(module);
    const extra = JSON.parse('{"$number": [null, {"__proto__": "é"}]}');
    const data = { factors: Float32Array.of(1), big: -(2n ** 63n), extra };
    program.edits.push(scaleResults(data));
    const copy = await reloaded(program, format);
    assert.ok(copy.source.results.every((ins, i) => Object.is(ins.attrs.alpha, alphas[i])));
    assert.is(copy.edits[0].data.big, data.big);
    assert.is(JSON.stringify(copy.edits[0].data.extra), JSON.stringify(extra));
  });

  test(`${format}: a compiled, dynamic program with a recorded pass`, async () => {
    await expectEverything(await reloaded(await everything(), format));
  });

  test(`${format}: arguments of every type, strided and in tuples`, async () => {
    const file = join(folderWith({}), "arg");
    const types = Object.keys(TYPES).filter((type) => type !== "tuple_type");
    const all = types.map((type) => randomArgument(new mx.Shape(type, [2, 3])));
    const strided = all[2].view(new mx.Shape("float_type", [2, 4], [3, 0]), 1);
    const tuple = mx.Argument.tuple([...all, strided, mx.Argument.zeros(f32(0, 2))]);
    await mx.saveArgument(tuple, file, { format });
    const copy = await mx.loadArgument(file);
    assert.ok(copy.identical(tuple));
    assert.is(String(copy.shape), String(tuple.shape));
    await expectRefusal(() => mx.load(file), /does not hold a program/);
  });

  test(`${format}: large weights stay in the file, which may be replaced or deleted`, async () => {
    const file = join(folderWith({}), "large.mxr");
    const table = mx.Argument.generate(f32(9_000_001), (i) => i);
    const rows = new mx.Shape("int32_type", [2]);
    const module = graph({ rows }, (b, given) =>
      b.apply(mx.makeOp("gather"), b.literal(mx.Literal.of(table)), given.rows),
    );
    await mx.save(new mx.Program(module), file, { format });
    const first = await mx.load(file);
    assert.ok(first.source.first.literal.storage.loadInto);
    await mx.save(first, file);
    const second = await mx.load(file);
    rmSync(file);
    for (const program of [first, second]) {
      const outputs = await outputsOf(program, { rows: Int32Array.of(9_000_000, 49_153) });
      assert.equal(outputs, [[9_000_000, 49_153]]);
    }
  });
}

test("every operator's attributes survive", () => {
  for (const name of mx.operatorNames().filter((it) => it !== "closure")) {
    const op = mx.makeOp(name);
    assert.is(readOperation(writeOperation(op)).key, op.key);
  }
});

test("a compiled file can be loaded uncompiled, or for another target", async () => {
  const bytes = await mx.saveBuffer(await everything());
  assert.not((await mx.loadBuffer(bytes, { compile: false })).isCompiled());
  assert.is((await mx.loadBuffer(bytes, { target: mx.getTarget("ref") })).target.name, "ref");
});

test("a program does not refer to the buffer that it came from", async () => {
  const bytes = await mx.saveBuffer(branching());
  const program = await mx.loadBuffer(bytes);
  bytes.fill(0);
  assert.equal(await outputsOf(program, branchingInputs(1)), [[11, 22, 33, 44]]);
});

test("files of version 1 still load", async () => {
  for (const name of ["v1.mxr", "v1.mxr-json"]) {
    await expectEverything(await mx.load(fixture(name)));
  }
  assert.equal((await mx.loadArgument(fixture("v1.argument"))).toList(), [1n, -2n, 2n ** 62n]);
});

test("JSON survives an editor, and Windows", async () => {
  const text = readFileSync(fixture("v1.mxr-json"), "utf8");
  const indented = `${JSON.stringify(JSON.parse(text), undefined, 2)}\n\n`.replaceAll("\n", "\r\n");
  for (const encoding of ["utf8", "utf16le"]) {
    await expectEverything(await mx.loadBuffer(Buffer.from(`\ufeff${indented}`, encoding)));
  }
});

test.run();
