/** ONNX models built in code, and folders to write them to. */
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import onnxProto from "onnx-proto";
import * as assert from "uvu/assert";
import { MigraphxError } from "../../core/index.ts";

const { onnx } = onnxProto;
const Kind = onnx.AttributeProto.AttributeType;
export const { FLOAT, INT64, BOOL, STRING, UINT8 } = onnx.TensorProto.DataType;

/** An axis is a length or a name. With no `dims`, the rank is open. */
export function value(name, dims, elemType = FLOAT) {
  const dim = dims?.map((it) => (typeof it === "string" ? { dimParam: it } : { dimValue: it }));
  return { name, type: { tensorType: { elemType, shape: dim && { dim } } } };
}

export function floats(name, dims, values) {
  return { name, dims, dataType: FLOAT, rawData: new Uint8Array(Float32Array.from(values).buffer) };
}

export function external(name, dims, entries) {
  const externalData = Object.entries(entries).map(([key, it]) => ({ key, value: String(it) }));
  return { name, dims, dataType: FLOAT, dataLocation: 1, externalData };
}

function attribute([name, given]) {
  if (Array.isArray(given)) return { name, type: Kind.INTS, ints: given };
  if (typeof given === "number") return { name, type: Kind.INT, i: given };
  return given.node ? { name, type: Kind.GRAPH, g: given } : { name, type: Kind.TENSOR, t: given };
}

/** `operator` may start with `domain::`. */
export function node(operator, input, output, attributes = {}) {
  const [opType, domain] = operator.split("::").reverse();
  const attributeList = Object.entries(attributes).map(attribute);
  return { opType, domain, input, output: [output].flat(), attribute: attributeList };
}

export function graph(inputs, nodes, outputs, more = {}) {
  return { input: inputs, node: nodes, output: outputs.map((name) => ({ name })), ...more };
}

export function model(main, functions = []) {
  const opsetImport = [{ version: 17 }, { domain: "ai.onnx.ml", version: 3 }];
  return onnx.ModelProto.encode({ irVersion: 8, graph: main, opsetImport, functions }).finish();
}

/** A model whose one output is the initializer `w`. */
export function constantModel(tensor) {
  return model(graph([], [], ["w"], { initializer: [{ ...tensor, name: "w" }] }));
}

const scratch = mkdtempSync(join(tmpdir(), "migraphx-onnx-"));
process.on("exit", () => rmSync(scratch, { recursive: true }));

/** A new folder that holds `files`. */
export function folderWith(files) {
  const folder = mkdtempSync(join(scratch, "modèle "));
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), content);
  }
  return folder;
}

export async function outputsOf(program, inputs = {}) {
  return (await program.run(inputs)).map((result) => result.toList());
}

export async function expectRefusal(action, pattern) {
  const error = await (async () => action())().then(
    () => assert.unreachable(`nothing was raised, where ${pattern} was expected`),
    (raised) => raised,
  );
  if (!(error instanceof MigraphxError)) throw error;
  assert.ok(pattern.test(error.message), `"${error.message}" does not match ${pattern}`);
}
