/** Damages valid models, and parses, compiles and runs them. FUZZ_CASES asks for a longer round. */
import onnxProto from "onnx-proto";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { skimModel } from "../../core/import/onnx/file/skim.ts";
import { sourceOf } from "../../core/import/shared/reader/wire.ts";
import { getOnnxOperators, parseOnnxBuffer } from "../../core/index.ts";
import { seededRandom } from "../support/graphs.ts";
import { assertCleanRefusals, damageBytes, exercise } from "../support/refusals.ts";
import { BOOL, floats, graph, INT64, model, node, UINT8, value } from "./models.ts";

const CASES = Number(process.env.FUZZ_CASES ?? 1500);

const filled = (name, dims) => floats(name, dims, Array(dims.reduce((a, b) => a * b, 1)).fill(0.5));
const longs = (name, dims, int64Data) => ({ name, dims, dataType: INT64, int64Data });

function network() {
  const nodes = [
    node("Conv", ["x", "w"], "a", { pads: [1, 1, 1, 1], strides: [1, 2], group: 1 }),
    node("MaxPool", ["a"], "b", { kernel_shape: [2, 2] }),
    node("Reshape", ["b", "shape"], "c"),
    node("Gather", ["c", "rows"], "d", { axis: 0 }),
    node("Transpose", ["d"], "e", { perm: [1, 0] }),
    node("MatMul", ["d", "e"], "f"),
    node("Softmax", ["f"], "y", { axis: -1 }),
  ];
  const initializer = [
    filled("w", [2, 2, 3, 3]),
    longs("shape", [2], [2, -1]),
    longs("rows", [2], [1, 0]),
  ];
  return model(graph([value("x", ["n", 2, 4, 4])], nodes, ["y"], { initializer }));
}

function controlFlow() {
  const branch = (operator) => graph([], [node(operator, ["v"], "r")], ["r"]);
  const choice = node("If", ["c"], "w", { then_branch: branch("Neg"), else_branch: branch("Abs") });
  const counted = [value("i", [], INT64), value("c", [], BOOL), value("v", [2, 3])];
  const step = graph([value("p", [3])], [node("local::twice", ["p"], "q")], ["q"]);
  const nodes = [
    node("Constant", [], "trips", { value: longs("", [], [2]) }),
    node("Loop", ["trips", "", "x"], ["a", "b"], {
      body: graph(counted, [choice], ["c", "w", "v"]),
    }),
    node("Scan", ["a"], "s", { body: step, num_scan_inputs: 1, scan_output_axes: [1] }),
    node("SplitToSequence", ["s"], "parts", { axis: 0 }),
    node("SequenceAt", ["parts", "trips"], "y"),
  ];
  const twice = { domain: "local", name: "twice", input: ["x"], output: ["y"] };
  const functions = [{ ...twice, node: [node("Add", ["x", "x"], "y")] }];
  return model(graph([value("x", [2, 3])], nodes, ["y", "b"]), functions);
}

function quantized() {
  const nodes = [
    node("DynamicQuantizeLinear", ["x"], ["q", "scale", "zero"]),
    node("MatMulInteger", ["q", "w", "zero"], "a"),
    node("DequantizeLinear", ["a", "columns"], "b", { axis: 1 }),
    node("QuantizeLinear", ["b", "blocks"], "c", { axis: 1, block_size: 2 }),
    node("QLinearAdd", ["c", "scale", "zero", "c", "scale", "zero", "scale", "zero"], "y"),
  ];
  const initializer = [{ name: "w", dims: [2, 3], dataType: UINT8, int32Data: [1, 2, 3, 4, 5, 6] }];
  initializer.push(filled("blocks", [2, 2]));
  const columns = { dims: [3], values: filled("columns", [1]), indices: longs("", [1], [2]) };
  const more = { initializer, sparseInitializer: [columns] };
  return model(graph([value("x", [2, 2])], nodes, ["y"], more));
}

const MODELS = [network(), controlFlow(), quantized()];
const NUMBERS = [0, 1, 2, 3, 7, -1, -2, -9, 100, 2 ** 31, 2 ** 40, -(2 ** 62)];
const OPERATORS = getOnnxOperators();

/** Every place in a message that holds something, as its parent and its key. */
function placesIn(parent) {
  if (typeof parent !== "object" || ArrayBuffer.isView(parent)) return [];
  return Object.keys(parent).flatMap((key) => [[parent, key], ...placesIn(parent[key])]);
}

/** Keeps the encoding valid, which gets past the decoder and reaches the operators. */
function damageFields(original, random) {
  const below = (count) => Math.floor(random() * count);
  const { ModelProto } = onnxProto.onnx;
  const message = ModelProto.toObject(ModelProto.decode(original), { longs: Number });
  const pick = (items) => items[below(items.length)];
  const places = placesIn(message);
  const names = places.map(([it, key]) => it[key]).filter((it) => typeof it === "string");
  for (let edits = 1 + below(2); edits > 0; edits--) {
    const [parent, key] = pick(placesIn(message));
    const old = parent[key];
    if (key === "opType") parent[key] = pick(OPERATORS);
    else if (typeof old === "number") parent[key] = pick(NUMBERS);
    else if (typeof old === "string") parent[key] = pick([...names, ""]);
    else if (Array.isArray(parent)) parent.splice(Number(key), 1);
    else if (Array.isArray(old) && old.length > 0) old.push(pick(old));
    else delete parent[key];
  }
  return ModelProto.encode(message).finish();
}

test("the undamaged models run, and skimming leaves them as they are", async () => {
  for (const bytes of MODELS) {
    await exercise(parseOnnxBuffer(bytes), "ref");
    assert.equal(skimModel(sourceOf(bytes)), Uint8Array.from(bytes));
  }
});

test("a damaged model runs, or is refused on purpose", async () => {
  await assertCleanRefusals(CASES, async (seed) => {
    const random = seededRandom(seed);
    const damage = seed % 4 === 0 ? damageBytes : damageFields;
    const program = parseOnnxBuffer(damage(MODELS[seed % MODELS.length], random));
    await exercise(program, random() < 0.5 ? "ref" : "cpu");
  });
});

test.run();
