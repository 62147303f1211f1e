import { spawnSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import onnxProto from "onnx-proto";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { toGraphviz } from "../../core/driver/output/graphviz.ts";
import * as mx from "../../core/index.ts";
import { decodeNpy, decodeNpz, encodeNpy, encodeNpz } from "../../core/storage/npy.ts";
import { floats, folderWith, graph, model, node, value } from "../onnx/models.ts";
import { f32 } from "../support/graphs.ts";

const DRIVER = fileURLToPath(new URL("../../dist/driver.js", import.meta.url));

/** `y = relu(x · w)`, with a quote in the name of the value between. */
const nodes = [node("MatMul", ["x", "w"], 'a"b\\'), node("Relu", ['a"b\\'], "y")];
const initializer = [floats("w", [2, 3], [1, 2, 3, -4, 5, -6])];
const x = mx.Argument.from(f32(2, 2), [1, 0, 1, 1]);
const Y = [1, 2, 3, 0, 7, 0];

const cwd = folderWith({
  "m.onnx": model(graph([value("x", ["n", 2])], nodes, ["y"], { initializer })),
  "x.npy": encodeNpy(x),
});
const read = (name) => readFileSync(join(cwd, name));

function spawnDriver(line) {
  const env = { ...process.env, MIGRAPHX_CACHE_DIR: "off" };
  return spawnSync(process.execPath, [DRIVER, ...line.split(" ")], { cwd, env, encoding: "utf8" });
}

function driver(line) {
  const { status, stdout, stderr } = spawnDriver(line);
  assert.is(status, 0, stderr);
  return stdout;
}

test("compile to a file, then run it, with inputs and outputs in NumPy's files", async () => {
  driver("compile --onnx m.onnx --enable-offload-copy --binary --output m.mxr");
  driver("run --migraphx m.mxr --enable-offload-copy --load-arg @x x.npy --save-outputs y.npy");
  assert.equal(decodeNpy(read("y.npy")).toList(), Y);

  writeFileSync(join(cwd, "in.npz"), await encodeNpz(new Map([["x", x]])));
  driver("read m.onnx --json -o m.json");
  driver("run m.json --ref --inputs=in.npz --save-outputs=out.npz");
  assert.equal((await decodeNpz(read("out.npz"))).get("y").toList(), Y);
});

test("on gpu, with offload copy or without, and at a batch that is not the default", () => {
  for (const copy of ["", " --enable-offload-copy"]) {
    driver(`compile m.onnx --gpu -o gpu.mxr${copy}`);
    assert.match(driver("time gpu.mxr -n 2 --inputs x.npy --save-outputs y.npy"), "= gpu::dot");
    assert.equal(decodeNpy(read("y.npy")).toList(), Y);
  }
});

test("a quantized program keeps its quantization in its file, and verifies", () => {
  const weights = Array.from({ length: 32 * 32 }, (_, i) => Math.sin(i));
  const product = [node("MatMul", ["x", "w"], "y")];
  const more = { initializer: [floats("w", [32, 32], weights)] };
  writeFileSync(join(cwd, "q.onnx"), model(graph([value("x", ["n", 32])], product, ["y"], more)));
  driver("run q.onnx --cpu --save-outputs exact.npy");
  for (const flag of ["--fp16", "--int8", "--int4-weights", "--fp16 --int4-weights"]) {
    driver(`run q.onnx --cpu ${flag} -o q.mxr --save-outputs before.npy`);
    driver("run q.mxr --save-outputs after.npy");
    assert.ok(read("after.npy").equals(read("before.npy")), flag);
    assert.not(read("after.npy").equals(read("exact.npy")), flag);
    driver(`verify q.onnx -c q.mxr --rms-tol ${flag.includes("int4") ? 0.08 : 0.02}`);
  }
  driver("verify q.onnx --cpu --bf16 --fp8");
});

test("inputs may be saved arguments, or filled", async () => {
  await mx.saveArgument(x, join(cwd, "x.arg"));
  driver("run m.onnx --cpu --load-arg @x x.arg --save-outputs y.npy");
  assert.equal(decodeNpy(read("y.npy")).toList(), Y);
  driver("run m.onnx --cpu --batch 2 --fill1 x --save-outputs y.npy");
  assert.equal(decodeNpy(read("y.npy")).toList(), [0, 7, 0, 0, 7, 0]);
});

test("the flags that give sizes", () => {
  const shapes = {
    "--batch 3": "float_type, {3, 2}, {2, 1}",
    "--input-dim=@x 5 2": "float_type, {5, 2}, {2, 1}",
    "--dim-param @n 4": "float_type, {4, 2}, {2, 1}",
    "--default-dyn-dim {min:1,max:4}": "dynamic, float_type, {[1..4], 2}",
    "--dyn-input-dim @x [{min:2,max:6,optimals:[3]},2]": "dynamic, float_type, {[2..6], 2}",
  };
  for (const [flags, shape] of Object.entries(shapes)) {
    assert.is(driver(`params m.onnx ${flags}`), `x: ${shape}\n`);
  }
});

test("a flag for another format's parser is not ignored in silence", () => {
  driver("read m.onnx -o open.mxr");
  assert.match(spawnDriver("params open.mxr --dim-param @n 4").stderr, "Ignoring --dim-param");
  const { stderr } = spawnDriver("params m.onnx --dim-param @n 4 --output-names y");
  assert.equal(stderr.match(/Ignoring [\w-]+/g), ["Ignoring --output-names"]);
});

test("trimming, passes, and literals as parameters", () => {
  const trimmed = driver("read m.onnx --trim 2");
  assert.ok(/= dot\(/.test(trimmed) && !/relu/.test(trimmed), trimmed);
  assert.match(driver("params m.onnx -t 1 -s 1"), /^x:0: float_type, \{1, 3\}/);
  assert.match(driver("params m.onnx --replace-literals"), /literal:1: float_type, \{2, 3\}/);
  assert.match(driver("read m.onnx -O -p fuse_pointwise -p dead_code_elimination"), /= pointwise/);
});

test("Graphviz escapes names, and Netron's file is ONNX", () => {
  assert.match(driver("read m.onnx -g"), '[label="dot\\na\\"b\\\\"]');
  driver("read --test --netron -o view.onnx");
  const [{ opType, input }] = onnxProto.onnx.ModelProto.decode(read("view.onnx")).graph.node;
  assert.equal([opType, input], ["dot", ["a", "b"]]);
});

test("no name of a parameter, a value or a module can leave its string in Graphviz", () => {
  const outline = (name) => {
    const [main, inner] = [new mx.Module(), new mx.Module(name)];
    main.addParameter(name, f32(1)).label = name;
    return toGraphviz([main, inner]).replace(/"([^"\\\n]|\\.)*"/g, "STRING");
  };
  for (const name of ['"]; a -> b [label="', "ends in \\", "two\nlines", "<b>é&lt;</b>"]) {
    assert.is(outline(name), outline("plain"));
  }
});

test("perf reports as text and as JSON, and writes a timeline", () => {
  const text = driver("perf --test --ref -n 4 -d");
  assert.match(text, /\nSummary:\nref::dot<float_type\(4x5, 5x3\)>: \S+ms \/ 1 = \S+ms, 100%\n/);
  assert.match(text, /\nBatch size: 1\nRate: \S+ inferences\/sec\nTotal time: \S+ms \(Min: /);
  const report = JSON.parse(driver("perf m.onnx --cpu -n 4 --batch 2 --json --timeline t.json"));
  assert.equal([report.target, report.iterations, report.inputs], ["cpu", 4, { x: [2, 2] }]);
  assert.is(report.rate, 2000 / report.ms.total);
  const [whole, first] = JSON.parse(read("t.json").toString()).traceEvents;
  assert.equal([whole.name, first.ph], ["run", "X"]);
  assert.ok(report.instructions.some(({ line }) => line === first.args.instruction));
  assert.match(driver("time --test -n 2"), /\nTotal time: \S+ms\n$/);
});

test("the commands that describe", () => {
  assert.equal(JSON.parse(driver("op concat").replace("concat:", "")), { axis: 0 });
  assert.match(driver("op --list"), "\nconvolution\n");
  assert.match(driver("onnx -l"), "\nConv\n");
  assert.match(driver("tf -l"), "\nConv2D\n");
  assert.match(driver("info"), "\nCache: off\n");
  assert.match(driver("-v"), /^MIGraphX Version: 2\.16\.0\./);
});

test("verify passes, logs to a file, and fails on another model's compiled program", () => {
  driver("verify m.onnx --cpu --log-file log.txt");
  assert.match(read("log.txt").toString(), "MIGraphX verification passed successfully.");
  driver("compile m.onnx --cpu --trim 2 -o other.mxr");
  const { status, stderr } = spawnDriver("verify m.onnx --fill1 x -c other.mxr");
  assert.is(status, 1);
  assert.match(stderr, /FAILED: m.onnx\n.*RMS Error: [\s\S]*Mismatch at 0: 0 != -3\n/);
});

test("an error is one line, and a status that is not 0", () => {
  const errors = [
    ["run m.onnx --bogus", 2, /unknown option '--bogus'/],
    ["run m.onnx --cpu --ref", 2, /cannot be used with/],
    ["perf m.onnx -n 0", 2, /integer from 1 up/],
    ["run", 1, /No model was given/],
    ["run absent.onnx", 1, /absent.onnx: no such file/],
    ["run m.onnx --input-dim 1 2", 1, /must start with @name/],
    ["run m.onnx --inputs m.onnx", 1, /not a .npz file/],
    ["run m.onnx --load-arg @x in.npz", 1, /give it to --inputs/],
    ["read m.onnx -p nothing", 1, /Unknown pass: nothing/],
  ];
  for (const [line, expected, cause] of errors) {
    const { status, stdout, stderr } = spawnDriver(`${line} --log-level error`);
    assert.equal([status, stdout, stderr.split("\n").length], [expected, "", 2], line);
    assert.match(stderr, cause);
  }
});

test.run();
