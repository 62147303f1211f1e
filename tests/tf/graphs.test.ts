/** Layout, open axes, cutting, and what a user is told about a graph or a file that will not do. */
import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { Argument, getTarget, load, parseTf, save } from "../../core/index.ts";
import { expectClose, f32 } from "../support/graphs.ts";
import {
  caseNamed,
  encode,
  FLOAT,
  folder,
  INT32,
  integers,
  node,
  parseBytes,
  placeholder,
  run,
  STRING,
} from "./support.ts";

const parse = (nodes, options) => parseBytes(encode(nodes), options);
const lensOf = (program, name) => program.getParameterShapes()[name].lens;
const nchw = (image) => image.view(image.shape.transpose([0, 3, 1, 2])).copy();
const negated = (lens) => [placeholder("x", lens), node("y", "Neg", ["x"])];

test("by default, images enter and leave as NCHW", async () => {
  const { bytes, inputs, expected } = caseNamed("residual block");
  const program = parseBytes(bytes);
  assert.equal(lensOf(program, "x0"), [1, 3, 4, 5]);
  const [y] = await run(program, { x0: nchw(inputs.x0) });
  expectClose(y, nchw(expected[0]));
});

test("other ranks are left alone, and map_input_dims is in the program's order", async () => {
  assert.equal(lensOf(parse(negated([2, 3, 4])), "x"), [2, 3, 4]);
  const nodes = [placeholder("x"), node("y", "Shape", ["x"])];
  const program = parse(nodes, { mapInputDims: { x: [1, 3, 4, 5] } });
  const [y] = await run(program, { x: Argument.zeros(f32(1, 3, 4, 5)) });
  assert.equal(y.toList(), [1, 4, 5, 3]);
});

test("pads, biases, scales and activations all end up inside their convolutions", async () => {
  const program = parseBytes(caseNamed("residual block").bytes, { isNhwc: false });
  assert.is(String(program).match(/= transpose/g).length, 2);
  await program.compile(getTarget("cpu"));
  const kernels = String(program).match(/(?<== cpu::)\w+/g);
  await program.dispose();
  const layers = kernels.join(" ").replace(/^copy | copy$/g, "");
  assert.match(layers, /^(\w*convolution ?){4}$/, layers);
});

test("a max pooling takes over the zeros around a ReLU", () => {
  assert.not.match(String(parseBytes(caseNamed("stem").bytes)), "= pad");
});

test("open axes are shown at batch_size, and take any length", async () => {
  const program = parse(negated([-1, 2, -1]), { batchSize: 3 });
  assert.equal(lensOf(program, "x"), [3, 2, 3]);
  const [y] = await run(program, { x: Argument.from(f32(1, 2, 1), [1, 2]) });
  assert.equal(y.toList(), [-1, -2]);
});

test("an old graph's scalar placeholder takes any shape, also once it is saved", async () => {
  const file = join(folder, "old.mxr");
  await save(parseBytes(encode(negated([]), 21)), file);
  const [y] = await run(await load(file), { x: Argument.from(f32(2), [1, 2]) });
  assert.equal(y.toList(), [-1, -2]);
  assert.not.ok(parse(negated([])).source.parameters[0].shape.dynamic);
});

test("parameters keep the file's order, and outputs are sorted by name", () => {
  const program = parse([
    node("z", "Sub", ["a", "b:0", "^check"]),
    placeholder("b", [1]),
    placeholder("a", [1]),
    node("y", "Neg", ["a"]),
    integers("spare", [1]),
    node("check", "Assert", ["a"]),
    node("init", "NoOp"),
  ]);
  assert.equal(program.getParameterNames(), ["b", "a"]);
  assert.equal(program.getOutputNames(), ["y", "z"]);
});

const SPEECH = [
  placeholder("wav", [], STRING),
  node("audio", "DecodeWav", ["wav"]),
  node("features", "Mfcc", ["audio", "audio:1"]),
  node("y", "Neg", ["features"]),
  node("rate", "Neg", ["audio:1"]),
  node("summary", "ScalarSummary", ["y"]),
];

test("a graph is cut at the named inputs and outputs, with or without :0", async () => {
  for (const suffix of ["", ":0"]) {
    const name = `features${suffix}`;
    const program = parse(SPEECH, { mapInputDims: { [name]: [2] }, outputNames: [`y${suffix}`] });
    assert.equal(program.getParameterNames(), [name]);
    const [y] = await run(program, { [name]: Argument.from(f32(2), [1, 2]) });
    assert.equal(y.toList(), [-1, -2]);
  }
  const second = parse(SPEECH, { mapInputDims: { "audio:1": [] }, outputNames: ["rate"] });
  assert.is(second.getParameterShapes()["audio:1"].type, "int32_type");
});

test("a default gives way to an input, in a condition too", () => {
  const { bytes } = caseNamed("cond on a default");
  assert.equal(parseBytes(bytes).getOutputNames(), ["cond/Merge"]);
  assert.throws(() => parseBytes(bytes, { outputNames: ["cond/switch_t"] }), /in a branch/);
  assert.throws(() => parseBytes(bytes, { mapInputDims: { training: [] } }), /operator: Lgamma/);
});

test("a long chain does not exhaust the stack", () => {
  const chain = Array.from({ length: 20000 }, (_, i) => node(`n${i + 1}`, "Identity", [`n${i}`]));
  assert.equal(parse([...chain.reverse(), placeholder("n0", [1])]).getOutputNames(), ["n20000"]);
});

/** A graph that calls f0, of the functions f0, f1 and so on, whose nodes `bodyOf` gives. */
function parseCalls(count, bodyOf) {
  const functions = Array.from({ length: count }, (_, i) => ({
    signature: { name: `f${i}`, inputs: [{ name: "x" }], outputs: [{ name: "result" }] },
    node: bodyOf(i),
    results: [{ key: "result", value: "y:output:0" }],
  }));
  const main = [placeholder("p", [1]), node("q", "Abs", ["p"]), call("z", 0, "q")];
  return parseBytes(encode(main, 1000, functions));
}

function call(name, index, input) {
  return node(name, "PartitionedCall", [input], { f: { func: { name: `f${index}` } } });
}

test("what a function leaves unused does not become an output", () => {
  const body = [node("spare", "Lgamma", ["x"]), integers("y", [1])];
  assert.equal(parseCalls(1, () => body).getOutputNames(), ["z"]);
});

test("functions that are missing or recursive, or nest or multiply without bound, are refused", () => {
  assert.throws(() => parseCalls(0), /missing from the graph's library/);
  assert.throws(() => parseCalls(2, (i) => [call("y", 1 - i, "x")]), /f0 is recursive/);
  assert.throws(() => parseCalls(99, (i) => [call("y", i + 1, "x")]), /limit of 64/);
  const twice = (i) => [call("a", i + 1, "x"), call("y", i + 1, "a:output:0")];
  const doubling = (i) => (i < 40 ? twice(i) : [node("y", "Neg", ["x"])]);
  assert.throws(() => parseCalls(41, doubling), /expand to more than/);
});

const BAD_GRAPHS = [
  [SPEECH, /DecodeWav: 1 node\s+Mfcc: 1 node\s+ScalarSummary: 1 node\n.*map_input_dims/],
  [negated([1]), /the output "z" is not in the graph/, { outputNames: ["z"] }],
  [negated([1]), /Neg node "y": output 1/, { outputNames: ["y:1"] }],
  [negated([1]), /batch_size/, { batchSize: 0 }],
  [negated([1]), /names "x" twice/, { mapInputDims: { x: [1], "x:0": [1] } }],
  [negated([1e6, 1e6]), /Placeholder node "x".*limit/],
  [[node("y", "Neg", ["x"])], /Neg node "y": nothing defines "x"/],
  [[...negated([1]), node("y", "Abs", ["x"])], /"y" is defined twice/],
  [[node("a", "Neg", ["b"]), node("b", "Neg", ["a"]), node("y", "Neg", ["a"])], /cycle/],
  [[node("w", "VariableV2"), node("y", "Neg", ["w"])], /still has variables.*freeze it/],
  [[placeholder("x", [1]), node("y", "While", ["x"])], /Loops are not supported/],
  [[integers("c", [1, 2, 3], [2]), node("y", "Neg", ["c"])], /Const node "c": it has 3 values/],
  [[placeholder("s", [], STRING)], /string tensors/],
  [
    [
      placeholder("x", [1, 2], FLOAT),
      placeholder("n", [3], INT32),
      node("y", "BiasAdd", ["x", "n"]),
    ],
    /BiasAdd node "y": a bias of \{3\}/,
  ],
];

test("a graph that cannot run is refused, with the cause", () => {
  for (const [nodes, message, options] of BAD_GRAPHS) {
    assert.throws(() => parse(nodes, options), message, `${message}`);
  }
});

const BAD_FILES = [
  ["", /empty/],
  ["\x08\x01\x12\x83\x01\x0a\x05", /SavedModel.*convert_variables_to_constants_v2/],
  ['model_checkpoint_path: "m"', /checkpoint.*freeze/],
  ["\x00\x00\x06\x08\x01", /checkpoint.*freeze/, "model.ckpt-7.index"],
  ['node {\n  name: "x"\n}\n', /text graph/],
  ['\xef\xbb\xbf# A comment\r\nnode {\r\n  name: "x"\r\n}', /text graph/],
  ["\x89HDF\r\n\x1a\n", /Keras.*freeze/],
  [`PK\x03\x04${"\0".repeat(26)}metadata.json`, /Keras.*freeze/],
  ["\x1c\0\0\0TFL3", /TensorFlow Lite/],
  ["\x08\x08\x12\x07pytorch", /parse_onnx/],
  ["version https://git-lfs.github.com/spec/v1\n", /git lfs pull/],
  ["<!DOCTYPE html>", /HTML/],
  [Buffer.from(encode(negated([1]))).toString("latin1", 0, 20), /cut short/],
];

test("a file of another kind is recognised", () => {
  for (const [text, message, name] of BAD_FILES) {
    assert.throws(() => parseBytes(Buffer.from(text, "latin1"), {}, name), message, `${message}`);
  }
  const saved = join(folder, "exported");
  assert.throws(() => parseTf(saved), /exported: no such file/);
  mkdirSync(saved);
  writeFileSync(join(saved, "saved_model.pb"), "");
  assert.throws(() => parseTf(saved), /SavedModel/);
});

test.run();
