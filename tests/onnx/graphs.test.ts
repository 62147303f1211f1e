import { test } from "uvu";
import * as assert from "uvu/assert";
import { getOnnxOperators, loadBuffer, parseOnnxBuffer, saveBuffer } from "../../core/index.ts";
import { redirectPrinting } from "../../core/platform/console.ts";
import {
  BOOL,
  constantModel,
  expectRefusal,
  floats,
  graph,
  INT64,
  model,
  node,
  outputsOf,
  STRING,
  value,
} from "./models.ts";

const X = { x: Float32Array.of(1, -2) };
const parse = (nodes, more, options) =>
  parseOnnxBuffer(model(graph([value("x", [2])], nodes, ["y"], more)), options);

function parseRelu(dims, options) {
  return parseOnnxBuffer(
    model(graph([value("x", dims)], [node("Relu", ["x"], "y")], ["y"])),
    options,
  );
}

test("an open axis is reported as 1 and takes any length, however it is written", async () => {
  for (const open of ["batch", -1, 0, undefined]) {
    const program = parseRelu([open, 1]);
    assert.equal(program.getParameterShapes().x.lens, [1, 1]);
    assert.equal(await outputsOf(program, X), [[1, 0]]);
  }
});

test("an input of open rank takes any rank", async () => {
  const [y] = await parseRelu(undefined).run({ x: { data: X.x, lens: [1, 2, 1] } });
  assert.equal(y.shape.lens, [1, 2, 1]);
});

test("the options decide an input's shape", async () => {
  const shapeWith = (options) => String(parseRelu(["n", "m", 3], options).getParameterShapes().x);
  const [two, range] = [2, 1].map((min) => ({ min, max: 2 }));
  assert.match(shapeWith({ defaultDimValue: 4 }), "{4, 4, 3}");
  assert.match(shapeWith({ dimParams: { m: two } }), "{1, 2, 3}");
  assert.match(shapeWith({ defaultDynDimValue: range, dimParams: { n: two } }), "{2, [1..2], 3}");
  assert.match(shapeWith({ mapInputDims: { x: [5], other: [1] } }), "{5}");
  assert.match(shapeWith({ mapDynInputDims: { x: [range] } }), "{[1..2]}");
  const both = { mapInputDims: { x: [5] }, mapDynInputDims: { x: [range] } };
  await expectRefusal(() => shapeWith(both), /not both/);
  await expectRefusal(
    () => shapeWith({ defaultDimValue: 2, defaultDynDimValue: range }),
    /not both/,
  );
  await expectRefusal(
    () => shapeWith({ mapInputDims: { x: [-1] } }),
    /input "x".*not a valid shape/,
  );
});

test("order, listed initializers, stale value_info and odd names do no harm", async () => {
  const name = 'größe:0 "__proto__"';
  const nodes = [node("Neg", ["__proto__"], "y"), node("Add", [name, "w"], "__proto__")];
  const more = { initializer: [floats("w", [2], [10, 20])], valueInfo: [value("y", [7], INT64)] };
  const inputs = [value("w", [2]), value(name, [2])];
  const program = parseOnnxBuffer(model(graph(inputs, nodes, ["y"], more)));
  assert.equal([program.getParameterNames(), program.getOutputNames()], [[name], ["y"]]);
  assert.equal(await outputsOf(program, { [name]: X.x }), [[-11, -18]]);
});

test("lists of numbers stand in for raw data", async () => {
  const read = async (tensor) => (await outputsOf(parseOnnxBuffer(constantModel(tensor))))[0];
  const extremes = ["-9223372036854775807", "9007199254740993"];
  assert.equal(
    await read({ dims: [2], dataType: INT64, int64Data: extremes }),
    extremes.map(BigInt),
  );
  assert.equal(await read({ dataType: 13, uint64Data: ["18446744073709551615"] }), [
    2n ** 64n - 1n,
  ]);
  assert.equal(await read({ dims: [2], dataType: 10, int32Data: [0x3c00, 0xc100] }), [1, -2.5]);
  assert.equal(await read({ dims: [3], dataType: 26, int32Data: [0b10_01_11] }), [-1, 1, -2]);
  await expectRefusal(() => read({ dims: [1e8], dataType: INT64 }), /0 values.*needs 100000000/);
});

test("a sparse initializer has positions or coordinates", async () => {
  const sparse = (dims, int64Data) => {
    const indices = { dims, dataType: INT64, int64Data };
    const sparseInitializer = [{ dims: [2, 2], values: floats("y", [2], [7, 8]), indices }];
    return parse([], { sparseInitializer });
  };
  assert.equal(await outputsOf(sparse([2], [1, 2]), X), [[0, 7, 8, 0]]);
  assert.equal(await outputsOf(sparse([2, 2], [0, 1, 1, 1]), X), [[0, 7, 0, 8]]);
  await expectRefusal(() => sparse([2, 2], [0, 1, 0, 2]), /index 2 is out of range/);
});

test("a graph that is not well formed is refused", async () => {
  const cycle = [node("Add", ["x", "y"], "a"), node("Neg", ["a"], "y")];
  await expectRefusal(() => parse(cycle), /cycle/);
  const sequenceAsTensor = [node("SequenceConstruct", ["x"], "s"), node("Neg", ["s"], "y")];
  await expectRefusal(() => parse(sequenceAsTensor), /input 0 must be a tensor/);
  await expectRefusal(() => parse([node("Neg", ["z"], "y")]), /nothing defines "z" for Neg node/);
  await expectRefusal(() => parse([1, 2].map(() => node("Neg", ["x"], "y"))), /defined twice/);
});

test("every unsupported operator is named, with its domain, opset and count", async () => {
  const branch = graph([], [node("Mystery", ["x"], "m")], ["m"]);
  const nodes = [
    node("Mystery", ["x"], "a"),
    node("ai.onnx.ml::Scaler", ["a"], "b"),
    node("other::Relu", ["b"], "c"),
    node("If", ["c"], "y", { then_branch: branch, else_branch: branch }),
  ];
  await expectRefusal(() => parse(nodes), /Mystery \(domain ai.onnx, opset 17\): 3 nodes/);
  await expectRefusal(() => parse(nodes), /Relu \(domain other, opset 1\): 1 node/);
  await expectRefusal(() => parse(nodes), /Scaler \(domain ai.onnx.ml, opset 3; classical/);
  await expectRefusal(() => parseOnnxBuffer(constantModel({ dataType: STRING })), /string tensors/);
});

test("a skipped operator prints, and does not run", async () => {
  const program = parse([node("Mystery", ["x"], "y")], {}, { skipUnknownOperators: true });
  assert.match(String(program), "unknown:Mystery(x) -> float_type, {2}");
  await expectRefusal(() => program.run(X), /Mystery is not supported/);
});

test("the program so far is printed on request", async () => {
  let printed = "";
  const previous = redirectPrinting((text) => {
    printed += text;
  });
  const nodes = [node("Neg", ["x"], "a"), node("Neg", ["z"], "y")];
  await expectRefusal(() => parse(nodes, {}, { printProgramOnError: true }), /"z"/);
  redirectPrinting(previous);
  assert.match(printed, "op_type=Neg");
});

test("the list of operators is sorted, and has no domains", () => {
  const names = getOnnxOperators();
  assert.equal(names, names.toSorted());
  assert.ok(["Constant", "Loop", "QGemm"].every((name) => names.includes(name)));
  assert.ok(names.every((name) => /^\w+$/.test(name)));
});

/** Functions f0, f1 and so on, whose nodes `bodyOf` gives. */
function parseCalls(count, bodyOf) {
  const functions = Array.from({ length: count }, (_, i) => {
    return { domain: "local", name: `f${i}`, input: ["x"], output: ["y"], node: bodyOf(i) };
  });
  const main = graph([value("x", [2])], [node("local::f0", ["x"], "y")], ["y"]);
  return parseOnnxBuffer(model(main, functions));
}

test("recursion, and functions that nest or multiply without bound, are refused", async () => {
  const call = (i, from, to) => node(`local::f${i}`, [from], to);
  await expectRefusal(() => parseCalls(2, (i) => [call(1 - i, "x", "y")]), /f0 is recursive/);
  await expectRefusal(() => parseCalls(99, (i) => [call(i + 1, "x", "y")]), /limit of 64/);
  const twice = (i) => [call(i + 1, "x", "a"), call(i + 1, "a", "y")];
  await expectRefusal(() => parseCalls(50, twice), /expand to more than/);
});

test("a rank or a size past the limit is refused", async () => {
  await expectRefusal(() => parseRelu(Array(33).fill(1)), /33 axes, and the limit is 32/);
  await expectRefusal(() => parseRelu([1e6, 1e6]), /needs 4 TB/);
  await expectRefusal(() => parseOnnxBuffer(constantModel(floats("w", [1e12], []))), /needs 4 TB/);
});

test("so is a rank, a list or a table that an operator would make", async () => {
  const longs = (name, dims, int64Data) => ({ name, dims, dataType: INT64, int64Data });
  const withOnes = (count, user) => () => {
    const ones = node("ConstantOfShape", ["count"], "ones", { value: longs("", [1], [1]) });
    return parse([ones, user], { initializer: [longs("count", [1], [count])] });
  };
  await expectRefusal(withOnes(33, node("Expand", ["x", "ones"], "y")), /33 axes/);
  await expectRefusal(withOnes(9e4, node("Unsqueeze", ["x", "ones"], "y")), /90001 axes/);
  await expectRefusal(withOnes(4e8, node("Reshape", ["x", "ones"], "y")), /lists 400000000 values/);
  await expectRefusal(withOnes(1e12, node("HannWindow", ["count"], "y")), /needs 4 TB/);
});

test("a loop survives saving, whether or not it has been expanded", async () => {
  const inputs = [value("i", [], INT64), value("c", [], BOOL), value("v", [2])];
  const body = graph(inputs, [node("Add", ["v", "x"], "w")], ["c", "w", "v"]);
  const nodes = [node("Loop", ["trips", "", "x"], ["y", "rows"], { body })];
  const initializer = [{ name: "trips", dataType: INT64, int64Data: [2] }];
  for (const length of [2, "open"]) {
    const bytes = model(graph([value("x", [length])], nodes, ["y", "rows"], { initializer }));
    const program = await loadBuffer(await saveBuffer(parseOnnxBuffer(bytes)));
    assert.equal(await outputsOf(program, X), [
      [3, -6],
      [1, -2, 2, -4],
    ]);
  }
});

test("an endless loop can be aborted", async () => {
  const inputs = [value("i", [], INT64), value("c", [], BOOL), value("v", [2])];
  const body = graph(inputs, [node("Neg", ["v"], "w")], ["c", "w"]);
  const program = parse([node("Loop", ["", "", "x"], "y", { body })]);
  assert.equal(program.getOutputShapes()[0].lens, [2]);
  const error = await program.run(X, { signal: AbortSignal.timeout(50) }).catch((it) => it);
  assert.is(error.name, "TimeoutError");
});

test.run();
