import {
  closeSync,
  mkdirSync,
  openSync,
  rmSync,
  symlinkSync,
  truncateSync,
  writeSync,
} from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { gzipSync, zipSync } from "fflate";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { parseOnnx, parseOnnxBuffer } from "../../core/index.ts";
import { encode, placeholder } from "../tf/support.ts";
import {
  constantModel,
  expectRefusal,
  external,
  FLOAT,
  floats,
  folderWith,
  graph,
  model,
  node,
  outputsOf,
  value,
} from "./models.ts";

const WEIGHTS = floats("w", [3], [1, 2, 3]);
const VALID = constantModel(WEIGHTS);
const LFS_POINTER = "version https://git-lfs.github.com/spec/v1\noid sha256:4d7a\nsize 12345\n";
const latin1 = (text) => Buffer.from(text, "latin1");

const MISTAKES = {
  "a Git LFS pointer": [LFS_POINTER, /git lfs pull/],
  "an error page": ["\ufeff\r\n<!DOCTYPE html><html>Not found</html>", /HTML/],
  "a PyTorch archive": [zipSync({ "net/data.pkl": new Uint8Array(9) }), /is a PyTorch check/],
  "a pickle": [latin1("\x80\x02\x8a\x0al\xfc\x9cF"), /pickle.*torch.onnx.export/],
  "a zip archive": [zipSync({ "model.onnx": VALID }), /zip archive/],
  "a gzip file": [gzipSync(VALID), /gzip/],
  "a safetensors file": [latin1('\x08\0\0\0\0\0\0\0{"w":{}}'), /safetensors/],
  "an .ort file": [latin1("\x14\0\0\0ORTM\0\0\0\0"), /\.ort format/],
  "an empty file": ["", /is empty/],
  "half a download": [VALID.subarray(0, 20), /truncated: it has 20 bytes of at least \d+/],
  "some text": ["Entry not found", /not an ONNX model.*download or export it again/],
  "a model as text": ["ir_version: 8\ngraph {\n}\n", /as text.*save it as binary/],
  "a TensorFlow graph": [encode([placeholder("input", [1])]), /parse_tf/],
};

for (const [kind, [content, pattern]] of Object.entries(MISTAKES)) {
  test(`${kind} is named as such`, async () => {
    const path = join(folderWith({ "model.onnx": content }), "model.onnx");
    await expectRefusal(() => parseOnnx(path), /model\.onnx/);
    await expectRefusal(() => parseOnnx(path), pattern);
    await expectRefusal(() => parseOnnxBuffer(Buffer.from(content)), pattern);
  });
}

test("a folder and a missing file are named as such", async () => {
  const folder = folderWith({});
  await expectRefusal(() => parseOnnx(folder), /is a folder/);
  await expectRefusal(() => parseOnnx(join(folder, "gone.onnx")), /gone\.onnx: no such file/);
});

test("a small model no longer depends on its file or its buffer", async () => {
  const path = join(folderWith({ "model.onnx": VALID }), "model.onnx");
  const bytes = Buffer.from(VALID);
  const programs = [parseOnnx(pathToFileURL(path)), parseOnnxBuffer(bytes)];
  truncateSync(path);
  bytes.fill(0);
  for (const program of programs) assert.equal(await outputsOf(program), [[1, 2, 3]]);
});

function withSideFile(entries, files = { "w.bin": WEIGHTS.rawData }) {
  const bytes = constantModel(external("w", [2], entries));
  return join(folderWith({ "onnx/model.onnx": bytes, ...files }), "onnx/model.onnx");
}

test("external data is read from its offset", async () => {
  const path = withSideFile(
    { location: "a/../w.bin", offset: 4 },
    { "onnx/w.bin": WEIGHTS.rawData },
  );
  assert.equal(await outputsOf(parseOnnx(path)), [[2, 3]]);
});

test("a buffer's external data needs a folder", async () => {
  const bytes = constantModel(external("w", [3], { location: "w.bin" }));
  await expectRefusal(() => parseOnnxBuffer(bytes), /external_data_path/);
  const externalDataPath = folderWith({ "w.bin": WEIGHTS.rawData });
  assert.equal(await outputsOf(parseOnnxBuffer(bytes, { externalDataPath })), [[1, 2, 3]]);
});

test("external data is found through Hugging Face's symbolic links", async () => {
  const bytes = constantModel(external("w", [3], { location: "model.onnx_data" }));
  const folder = folderWith({ "blobs/a1": bytes, "blobs/b2": WEIGHTS.rawData });
  mkdirSync(join(folder, "snapshot"));
  symlinkSync("../blobs/a1", join(folder, "snapshot/model.onnx"));
  symlinkSync("../blobs/b2", join(folder, "snapshot/model.onnx_data"));
  assert.equal(await outputsOf(parseOnnx(join(folder, "snapshot/model.onnx"))), [[1, 2, 3]]);
});

test("external data cannot leave the model's folder", async () => {
  const outside = join(folderWith({ "w.bin": WEIGHTS.rawData }), "w.bin");
  for (const location of [outside, "C:\\w.bin"]) {
    await expectRefusal(() => parseOnnx(withSideFile({ location })), /absolute path/);
  }
  for (const location of ["../w.bin", "a/../../w.bin", "..\\w.bin"]) {
    await expectRefusal(() => parseOnnx(withSideFile({ location })), /leaves the model's folder/);
  }
});

test("external data that is missing, short or misdescribed is refused", async () => {
  const parse = (entries, content) => () =>
    parseOnnx(
      withSideFile({ location: "w.bin", ...entries }, content && { "onnx/w.bin": content }),
    );
  await expectRefusal(parse({}), /initializer "w".*onnx.w\.bin: no such file/);
  await expectRefusal(parse({ offset: 8 }, WEIGHTS.rawData), /12 bytes of at least 16/);
  await expectRefusal(parse({ offset: 999 }, LFS_POINTER), /git lfs pull/);
  await expectRefusal(parse({ location: "" }), /no location/);
  await expectRefusal(parse({ offset: -4 }, WEIGHTS.rawData), /offset/);
  await expectRefusal(parse({ length: 12 }, WEIGHTS.rawData), /shape needs 8/);
});

test("external data may lie past 4 GiB", async () => {
  const [offset, count] = [2 ** 32 + 12, 2048];
  const bytes = constantModel(external("w", [count], { location: "w.bin", offset }));
  const folder = folderWith({ "model.onnx": bytes });
  const values = Array.from({ length: count }, (_, i) => i);
  // The gap before the data takes no space.
  const file = openSync(join(folder, "w.bin"), "w");
  writeSync(file, Float32Array.from(values), 0, count * 4, offset);
  closeSync(file);
  assert.equal(await outputsOf(parseOnnx(join(folder, "model.onnx"))), [values]);
});

/** Large enough to be skimmed, with weights in each place that can hold them. */
function largeModel() {
  const ramp = (first) => Array.from({ length: 2048 }, (_, i) => first + i);
  const ballast = { name: "unused", dims: [9e6], dataType: FLOAT, rawData: new Uint8Array(36e6) };
  const listed = { name: "listed", dims: [2048], dataType: FLOAT, floatData: ramp(1) };
  const nibbles = { name: "int4", dims: [9001], dataType: 22, rawData: Buffer.alloc(4501, 0xe3) };
  const branch = graph([], [], ["inner"], { initializer: [floats("inner", [2048], ramp(2))] });
  const nodes = [
    node("Constant", [], "attribute", { value: floats("", [2048], ramp(3)) }),
    node("Cast", ["x"], "condition", { to: 9 }),
    node("If", ["condition"], "nested", { then_branch: branch, else_branch: branch }),
  ];
  const initializer = [ballast, floats("raw", [2048], ramp(0)), listed, nibbles];
  const outputs = ["raw", "listed", "nested", "attribute", "int4"];
  const bytes = model(graph([value("x", [1])], nodes, outputs, { initializer }));
  const int4 = Array.from({ length: 9001 }, (_, i) => (i % 2 ? -2 : 3));
  const path = join(folderWith({ "model.onnx": bytes }), "model.onnx");
  return { path, expected: [...[0, 1, 2, 3].map(ramp), int4] };
}

const X = { x: Float32Array.of(1) };

test("a large model's weights are read later, even once its file is deleted", async () => {
  const { path, expected } = largeModel();
  const program = parseOnnx(path);
  rmSync(path);
  assert.equal(await outputsOf(program, X), expected);
  const { storage } = program.source.results[0].literal;
  const target = new Float32Array(2048);
  storage.loadInto(new Uint8Array(target.buffer));
  assert.equal(Array.from(target), expected[0]);
});

test("a large model notices that its file was rewritten", async () => {
  const { path } = largeModel();
  const program = parseOnnx(path);
  truncateSync(path, 35e6);
  await expectRefusal(() => program.run(X), /model\.onnx has changed/);
  await expectRefusal(() => parseOnnx(path), /truncated/);
});

test.run();
