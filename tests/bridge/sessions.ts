/** Series of valid calls, as Python would make them. Each checks its own results. */
import { mkdirSync, writeFileSync } from "node:fs";
import * as assert from "uvu/assert";
import { floats, graph, model, node, value } from "../onnx/models.ts";
import { encode, placeholder, node as tfNode } from "../tf/support.ts";

const map = (entries) => ({ map: entries });
const shape = (...lens) => ({ shape: map({ type: "float_type", lens }) });
const tensor = (lens, place) => ({ tensor: [{ type: "float_type", lens }, place] });
const row = (...values) => tensor([1, values.length], Float32Array.from(values));
const valuesOf = (result) => [...new Float32Array(result.tensor[1].buffer)];

const [CPU, REF] = [{ target: "cpu" }, { target: "ref" }];
const COMPILE_OPTIONS = map({ offloadCopy: true, fastMath: true, exhaustiveTune: false });
const INPUTS = map({ x: row(1, 2) });
/** Enough for the result to travel in a block too. */
const MANY_ROWS = 2100;

const nodes = [node("MatMul", ["x", "w"], "p"), node("Relu", ["p"], "y")];
const initializer = [floats("w", [2, 2], [1, -2, 3, -4])];
const MODEL = {
  bytes: Uint8Array.from(model(graph([value("x", ["n", 2])], nodes, ["y"], { initializer }))),
};

/** Paths have a folder, so that no damage to one byte makes the path of a file at the root. */
export function writeFiles() {
  mkdirSync("files", { recursive: true });
  writeFileSync("files/m.onnx", MODEL.bytes);
  writeFileSync("files/g.pb", encode([placeholder("x", [-1, 2]), tfNode("y", "Neg", ["x"])]));
}

async function expectRun(call, program, expected) {
  const [result] = await call("run", program, INPUTS);
  assert.equal(valuesOf(result).map(Math.round), expected);
}

async function parsing(call) {
  const rows = map({ min: 1, max: 4, optimals: [2] });
  const options = map({ dimParams: map({ n: rows }), skipUnknownOperators: false });
  const program = await call("parseOnnx", MODEL, options);
  await call("getParameterShapes", program);
  await call("compile", program, CPU, COMPILE_OPTIONS);
  await expectRun(call, program, [7, 0]);
  await call("getOutputShapes", program);
  await call("text", program);
}

async function sharedMemory(call) {
  const [forModel, forRows] = [await call("reserve", 1000), await call("reserve", 8 * MANY_ROWS)];
  forModel.memory?.set(MODEL.bytes);
  const temporary = { bytes: ["temporary", forModel.handle, MODEL.bytes.length] };
  // Node discards a temporary as it reads it, so this call cannot be sent a second time.
  const program = await call("parseOnnx", temporary, map({})).catch(() =>
    call("parseOnnx", MODEL, map({})),
  );
  await call("compile", program, CPU, COMPILE_OPTIONS);
  forRows.memory?.set(new Uint8Array(new Float32Array(2 * MANY_ROWS).fill(1).buffer));
  const x = tensor([MANY_ROWS, 2], ["lent", forRows.handle, 8 * MANY_ROWS]);
  const [result] = await call("run", program, map({ x }));
  assert.equal(valuesOf(result).slice(-2), [4, 0]);
}

async function building(call) {
  const program = await call("createProgram");
  const main = await call("getMainModule", program);
  const x = await call("addParameter", main, "x", shape(1, 2));
  const w = await call("addLiteral", main, await call("createArgument", shape(2), row(3, 4)));
  const [sum] = await call("addMacro", main, map({ name: "add", options: map({}) }), [x, w], []);
  const reduce = await call("makeOp", "reduce_max", map({ axes: [1] }));
  const most = await call("addInstruction", main, reduce, [sum], []);
  const gemm = map({ name: "gemm", options: map({ transB: true, alpha: 2 }) });
  const [dot] = await call("insertMacro", main, most, gemm, [x, sum], []);
  await call("addReturn", main, [most]);
  await call("replaceReturn", main, [dot, most]);
  await call("literalOf", w);
  await call("opValues", await call("opOf", most));
  await call("sort", program);
  await call("toPy", program);
  await call("compile", program, CPU, COMPILE_OPTIONS);
  await expectRun(call, program, [32]);
}

async function branching(call) {
  const program = await call("createProgram");
  const main = await call("getMainModule", program);
  const x = await call("addParameter", main, "x", shape(1, 2));
  const yes = await call("addLiteral", main, {
    tensor: [{ type: "bool_type", lens: [] }, Uint8Array.of(1)],
  });
  const branches = [];
  for (const name of ["neg", "exp"]) {
    const branch = await call("createModule", program, name);
    await call("addInstruction", branch, await call("makeOp", name, map({})), [x], []);
    branches.push(branch);
  }
  const both = await call(
    "addInstruction",
    main,
    await call("makeOp", "if", map({})),
    [yes],
    branches,
  );
  const first = await call("makeOp", "get_tuple_elem", map({ index: 0 }));
  await call("addReturn", main, [await call("addInstruction", main, first, [both], [])]);
  await call("text", program);
  await expectRun(call, await call("loadBuffer", await call("saveBuffer", program)), [-1, -2]);
}

async function saving(call) {
  const options = map({
    isNhwc: true,
    batchSize: 1,
    mapInputDims: map({ x: [1, 2] }),
    outputNames: ["y"],
  });
  const program = await call("parseTf", "files/g.pb", options);
  await call("compile", program, REF, COMPILE_OPTIONS);
  await call("save", program, "files/p.mxr", "json");
  await expectRun(call, await call("load", "files/p.mxr", "json"), [-1, -2]);
}

async function makingArguments(call) {
  const generated = await call("generateArgument", shape(2), { int: "18446744073709551615" });
  const filled = await call("fillArgument", shape(2, 1), { float: "-Infinity" });
  await call("saveArgument", { tuple: [generated, filled] }, "files/a.mxr");
  const { tuple } = await call("loadArgument", "files/a.mxr");
  const copy = await call("fromGpu", await call("toGpu", tuple?.[1], true));
  await call("allocateGpu", shape(3), true);
  const hash = await call("createMd5");
  await call("updateMd5", hash, { bytes: new TextEncoder().encode("abc") });
  await call(
    "toHexString",
    { tensor: [{ type: "int16_type", lens: [1] }, Int16Array.of(5)] },
    true,
  );
  assert.is(await call("hexDigest", hash), "900150983cd24fb0d6963f7d28e17f72");
  assert.equal(valuesOf(copy), [-Infinity, -Infinity]);
}

async function quantizing(call) {
  const program = await call(
    "parseOnnx",
    "files/m.onnx",
    map({ mapInputDims: map({ x: [1, 2] }) }),
  );
  const options = map({ method: "MinMax", insNames: ["dot"], perChannel: true, smooth: 0.5 });
  await call("beginCalibration", program, REF, "int8_type", options);
  await call("addCalibrationBatch", program, INPUTS);
  await call("finishCalibration", program);
  await call("endCalibration", program);
  await call("quantizeFp16", program, ["all"]);
  await expectRun(call, program, [7, 0]);
}

async function writingQdq(call) {
  const method = map({ method: "Percentile", numBins: 64, opTypesToCalibrate: ["MatMul"] });
  const calibrator = await call("createCalibrator", MODEL, method);
  await call("addProbeBatch", calibrator, REF, INPUTS);
  await call("saveCalibrationTable", await call("computeRanges", calibrator), "files/t.json");
  const table = await call("loadCalibrationTable", "files/t.json");
  const options = map({ activationType: "uint8_type", perChannelAxes: map({ MatMul: 1 }) });
  const comparison = await call("compareLayers", "files/m.onnx", table, options);
  await call("addProbeBatch", comparison, REF, INPUTS);
  await call("layerErrors", comparison);
  const quantized = await call("quantizeOnnx", MODEL, table, options);
  await expectRun(call, await call("parseOnnx", quantized, map({})), [7, 0]);
}

export const SESSIONS = [
  parsing,
  sharedMemory,
  building,
  branching,
  saving,
  makingArguments,
  quantizing,
  writingQdq,
];
