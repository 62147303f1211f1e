/** A model with inputs to time it on. */
import { existsSync, readdirSync, readFileSync, statSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import proto from "onnx-proto";
import { elementTypeOf } from "../core/import/onnx/types.ts";
import { Argument, getTarget, type Program, parseOnnx, Shape } from "../core/index.ts";
import { isFloat, viewAs } from "../core/ir/dtype.ts";

export interface Case {
  readonly name: string;
  readonly file: string;
  readonly inputs: Record<string, Argument>;
}

export type Dims = Readonly<Record<string, number[]>>;

/** `NAME=1,128` for each input. */
export function parseDims(flags: readonly string[] = []): Dims {
  const pairs = flags.map((flag) => flag.split("="));
  return Object.fromEntries(pairs.map(([name, lens = ""]) => [name, lens.split(",").map(Number)]));
}

/** Integers are all 1, which is valid as a token, a mask and an index. */
export function sampleInput(shape: Shape): Argument {
  return Argument.generate(shape, (i) => (isFloat(shape.type) ? Math.sin(i * i) : 1));
}

function readTensor(file: string): [string, Argument] {
  const { name, dims, dataType, rawData } = proto.onnx.TensorProto.decode(readFileSync(file));
  const shape = new Shape(elementTypeOf(dataType), dims.map(Number));
  return [name, new Argument(shape, viewAs(shape.type, Uint8Array.from(rawData)))];
}

/** An `.onnx` file, or a folder in the ONNX model zoo's layout, whose first data set is used. */
export function loadCase(path: string, dims: Dims = {}): Case {
  const file = statSync(path).isDirectory() ? join(path, "model.onnx") : path;
  const name = basename(file) === "model.onnx" ? basename(dirname(file)) : basename(file, ".onnx");
  const data = join(dirname(file), "test_data_set_0");
  if (existsSync(data) && Object.keys(dims).length === 0) {
    const files = readdirSync(data).filter((it) => it.startsWith("input_"));
    return {
      name,
      file,
      inputs: Object.fromEntries(files.map((it) => readTensor(join(data, it)))),
    };
  }
  const shapes = Object.entries(parseOnnx(file).getParameterShapes());
  const inputs = shapes.map(([key, it]) => [key, sampleInput(it.withLens(dims[key] ?? it.lens))]);
  return { name, file, inputs: Object.fromEntries(inputs) };
}

export async function compileCase({ file, inputs }: Case, target = "cpu"): Promise<Program> {
  const dims = Object.entries(inputs).map(([name, { shape }]) => [name, shape.lens]);
  const program = parseOnnx(file, { mapInputDims: Object.fromEntries(dims) });
  await program.compile(getTarget(target));
  return program;
}
