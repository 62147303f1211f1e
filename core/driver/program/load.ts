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

type FileKind = "onnx" | "tf" | "script" | "saved";

const EXTENSIONS = new Map<string, FileKind>([
  [".onnx", "onnx"],
  [".pb", "tf"],
  [".py", "script"],
]);

function kindOf(file: string, { onnx, tf, migraphx, migraphxJson }: LoadFlags): FileKind {
  if (onnx) return "onnx";
  if (tf) return "tf";
  if (migraphx || migraphxJson) return "saved";
  return EXTENSIONS.get(extname(file).toLowerCase()) ?? "saved";
}

async function readFile(flags: LoadFlags, saved: LoadOptions): Promise<Program> {
  if (flags.test) return testProgram();
  const file = flags.file ?? fail("No model was given: name a file, or use --test");
  log.info(`Reading: ${file}`);
  const kind = kindOf(file, flags);
  warnOfIdleFlags(kind, flags);
  const { skipUnknownOperators, nchw, batch: batchSize, outputNames } = flags;
  switch (kind) {
    case "onnx":
      return parseOnnx(file, { ...shapeOptions(flags), skipUnknownOperators });
    case "tf":
      return parseTf(file, {
        isNhwc: !nchw,
        batchSize,
        mapInputDims: inputDims(flags),
        outputNames,
      });
    case "script":
      return loadScript(file, saved);
    case "saved":
      return load(file, saved);
  }
}

/** A flag for another format's parser would leave the user measuring other than they asked for. */
function warnOfIdleFlags(kind: FileKind, flags: LoadFlags): void {
  const parserFlags = [
    ["--dyn-input-dim", flags.dynInputDim, "onnx"],
    ["--default-dyn-dim", flags.defaultDynDim, "onnx"],
    ["--dim-param", flags.dimParam, "onnx"],
    ["--nchw", flags.nchw, "tf"],
    ["--output-names", flags.outputNames, "tf"],
  ] as const;
  for (const [flag, given, parser] of parserFlags) {
    if (given && parser !== kind) {
      log.warn(`Ignoring ${flag}, which applies only to --${parser} files`);
    }
  }
}

function testProgram(): Program {
  const program = new Program();
  const module = program.getMainModule();
  const a = module.addParameter("a", new Shape("float_type", [4, 5]));
  const b = module.addParameter("b", new Shape("float_type", [5, 3]));
  module.addInstruction(ops.dot(), [a, b]);
  return program;
}
