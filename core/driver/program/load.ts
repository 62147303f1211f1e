/** The program that the flags describe. */
import { extname } from "node:path";
import { parseOnnx } from "../../api/onnx.ts";
import { Program } from "../../api/program.ts";
import { type LoadOptions, load } from "../../api/storage.ts";
import { parseTf } from "../../api/tf.ts";
import { Shape } from "../../ir/shape.ts";
import * as ops from "../../ops/index.ts";
import { fail } from "../../util/errors.ts";
import { inputDims, shapeOptions } from "../flags/dimensions.ts";
import type { LoadFlags } from "../flags/options.ts";
import { log } from "../log.ts";
import { applyEdits, hasEdits } from "./edit.ts";
import { loadScript } from "./script.ts";

/** `saved` says what to do with a file that holds a compiled program. */
export async function loadProgram(flags: LoadFlags, saved: LoadOptions = {}): Promise<Program> {
  if (flags.mlir) log.warn("--mlir has no effect: there is no MLIR back end");
  const uncompiled = flags.stripContext || hasEdits(flags);
  const program = await readFile(flags, uncompiled ? { compile: false } : saved);
  const { mapInputDims, mapDynInputDims } = shapeOptions(flags);
  checkInputNames(program, Object.keys({ ...mapInputDims, ...mapDynInputDims }));
  return applyEdits(program, flags);
}

/** MIGraphX ignores a misspelt name silently, and measures other sizes than were asked for. */
export function checkInputNames(program: Program, names: Iterable<string>): void {
  const known = program.source.parameterNames;
  for (const name of names) {
    if (known.includes(name)) continue;
    log.warn(`Ignoring ${name}, which is not among the program's inputs: ${known.join(", ")}`);
  }
}

async function readFile(flags: LoadFlags, saved: LoadOptions): Promise<Program> {
  if (flags.test) return testProgram();
  const file = flags.file ?? fail("No model was given: name a file, or use --test");
  log.info(`Reading: ${file}`);
  switch (extensionOf(file, flags)) {
    case ".onnx": {
      const { skipUnknownOperators } = flags;
      return parseOnnx(file, { ...shapeOptions(flags), skipUnknownOperators });
    }
    case ".pb": {
      const { nchw, batch: batchSize, outputNames } = flags;
      return parseTf(file, {
        isNhwc: !nchw,
        batchSize,
        mapInputDims: inputDims(flags),
        outputNames,
      });
    }
    case ".py":
      return loadScript(file, saved);
    default:
      return load(file, saved);
  }
}

function extensionOf(file: string, { onnx, tf, migraphx, migraphxJson }: LoadFlags): string {
  if (onnx) return ".onnx";
  if (tf) return ".pb";
  return migraphx || migraphxJson ? ".mxr" : extname(file).toLowerCase();
}

function testProgram(): Program {
  const program = new Program();
  const module = program.getMainModule();
  const a = module.addParameter("a", new Shape("float_type", [4, 5]));
  const b = module.addParameter("b", new Shape("float_type", [5, 3]));
  module.addInstruction(ops.dot(), [a, b]);
  return program;
}
