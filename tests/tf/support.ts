/** The recorded cases, and small graphs built in code. */
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { gunzipSync } from "node:zlib";
import { graphDefType } from "../../core/import/tf/file/proto.ts";
import { Argument, getTarget, parseTf, Shape } from "../../core/index.ts";
import { viewAs } from "../../core/ir/dtype.ts";

const decode = (text) => new Uint8Array(Buffer.from(text, "base64"));

function argumentOf({ type, lens, bytes }) {
  return new Argument(new Shape(type, lens), viewAs(type, decode(bytes)));
}

const recorded = gunzipSync(readFileSync(new URL("cases.json.gz", import.meta.url)));

/** What make_cases.py recorded. */
export const CASES = JSON.parse(recorded.toString()).cases.map((it) => ({
  name: it.name,
  bytes: decode(it.graph),
  inputs: Object.fromEntries(Object.entries(it.inputs).map(([name, x]) => [name, argumentOf(x)])),
  outputNames: it.outputs.map(([name]) => name),
  expected: it.outputs.map(([, y]) => argumentOf(y)),
  tolerance: it.tolerance,
}));

export const caseNamed = (name) => CASES.find((it) => it.name === name);

export const folder = mkdtempSync(join(tmpdir(), "tf-"));
process.on("exit", () => rmSync(folder, { recursive: true }));

export function parseBytes(bytes, options = {}, name = "graph.pb") {
  writeFileSync(join(folder, name), bytes);
  return parseTf(join(folder, name), options);
}

export async function run(program, inputs, target = "ref", options = {}) {
  try {
    await program.compile(getTarget(target));
    return await program.run(inputs, options);
  } finally {
    await program.dispose();
  }
}

export const [FLOAT, INT32, STRING] = [1, 3, 7];

const shapeOf = (lens) => (lens ? { dim: lens.map((size) => ({ size })) } : { unknownRank: true });

export function node(name, op, input = [], attributes = {}) {
  const attr = Object.entries(attributes).map(([key, value]) => ({ key, value }));
  return { name, op, input, attr };
}

export function placeholder(name, lens, type = FLOAT) {
  return node(name, "Placeholder", [], { dtype: { type }, shape: { shape: shapeOf(lens) } });
}

export function integers(name, ints, lens = [ints.length]) {
  const tensor = { dtype: INT32, shape: shapeOf(lens), ints };
  return node(name, "Const", [], { dtype: { type: INT32 }, value: { tensor } });
}

export function encode(nodes, producer = 1000, functions = []) {
  return graphDefType()
    .encode({ node: nodes, library: { function: functions }, versions: { producer } })
    .finish();
}
