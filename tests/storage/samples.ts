/** Programs that between them use everything that a file can hold. */
import {
  Argument,
  getTarget,
  Literal,
  makeOp,
  Program,
  parseOnnxBuffer,
  Shape,
} from "../../core/index.ts";
import { Builder } from "../../core/ops/builder.ts";
import { defineRecordedPass } from "../../core/passes/recorded.ts";
import { ContainerWriter } from "../../core/storage/container/index.ts";
import { fail } from "../../core/util/errors.ts";
import { asFields } from "../../core/util/untrusted.ts";
import { BOOL, floats, graph, model, node, value } from "../onnx/models.ts";
import { f32 } from "../support/graphs.ts";

export const FORMATS = ["msgpack", "json"];

export const scaleResults = defineRecordedPass("test_scale_results", {
  parse(data) {
    const { factors } = asFields(data, "the data");
    return factors instanceof Float32Array ? data : fail("factors must be floats");
  },
  apply(module, { factors }) {
    const builder = new Builder(module, module.last);
    module.replaceReturn(module.results.map((result) => builder.mul(result, factors[0] ?? 1)));
  },
});

/** `z + w` or `z - transpose(w)`, where both branches use their parent's values. */
export function branching() {
  const program = new Program();
  const main = program.getMainModule();
  const z = main.addParameter("z", f32(2, 2));
  const weight = Literal.from(f32(2, 2), [1, 2, 3, 4]);
  const views = [weight, weight.view(weight.shape.transpose([1, 0]))];
  const branches = ["add", "sub"].map((name, i) => {
    const module = program.createModule(name);
    module.addReturn([module.addInstruction(makeOp(name), [z, main.addLiteral(views[i])])]);
    return module;
  });
  const condition = main.addParameter("__proto__", new Shape("bool_type", [1]));
  const chosen = main.addInstruction(makeOp("if"), [condition], branches);
  main.addReturn([main.addInstruction(makeOp("get_tuple_elem"), [chosen])]);
  return program;
}

export function branchingInputs(condition) {
  const flag = Argument.from(new Shape("bool_type", [1]), [condition]);
  return Object.fromEntries([
    ["z", Float32Array.of(10, 20, 30, 40)],
    ["__proto__", flag],
  ]);
}

/** `relu(x · w)`, negated if `flip`, for any number of rows. */
export function openBatchModel() {
  const branch = (operator) => graph([], [node(operator, ["r"], "b")], ["b"]);
  const nodes = [
    node("MatMul", ["x", "w"], "product"),
    node("Relu", ["product"], "r"),
    node("If", ["flip"], "y", { then_branch: branch("Neg"), else_branch: branch("Identity") }),
  ];
  const initializer = [floats("w", [2, 3], [1, 2, 3, -4, 5, -6])];
  const inputs = [value("x", ["n", 2]), value("flip", [], BOOL)];
  return model(graph(inputs, nodes, ["y"], { initializer }));
}

/** Dynamic, compiled, and with a recorded pass that doubles its results. The fixtures hold it. */
export async function everything() {
  const program = parseOnnxBuffer(openBatchModel());
  program.edits.push(scaleResults({ factors: Float32Array.of(2) }));
  await program.compile(getTarget("cpu"), { fastMath: false });
  return program;
}

/** A file with any content at all, and with checksums that are right. */
export function forge(kind, content, blobs, format = "msgpack") {
  const container = new ContainerWriter();
  for (const blob of blobs) container.addBlob(() => blob);
  return Buffer.concat([...container.finish(kind, content, format)]);
}
