/** The driver's flags, in the groups that commands share. docs/driver.md describes them. */
import { InvalidArgumentError, Option } from "commander";

function numeric(what: string, valid: (value: number) => boolean): (text: string) => number {
  return (text) => {
    if (text.trim() !== "" && valid(Number(text))) return Number(text);
    throw new InvalidArgumentError(`It must be ${what}.`);
  };
}

const count = numeric("an integer from 0 up", (it) => Number.isSafeInteger(it) && it >= 0);
const positive = numeric("an integer from 1 up", (it) => Number.isSafeInteger(it) && it > 0);
const tolerance = numeric("a number from 0 up", (it) => it >= 0);
const repeatable = (word: string, earlier: string[] = []): string[] => [...earlier, word];

function flag<T>(names: string, help: string, parse?: (text: string, earlier: T) => T): Option {
  const option = new Option(names, help);
  return parse ? option.argParser(parse) : option;
}

function oneOf(...options: Option[]): Option[] {
  const names = options.map((option) => option.attributeName());
  return options.map((option, i) => option.conflicts(names.toSpliced(i, 1)));
}

export interface LogFlags {
  readonly logLevel?: string;
  readonly logFile?: string[];
}

export const logOptions = [
  flag("--log-level <level>", "none, error, warn, info, debug, trace, or 0 to 5 (default: info)"),
  flag("--log-file <files...>", "also append the log to these files"),
];

type Switches<Name extends string> = { readonly [N in Name]?: boolean };
type Words<Name extends string> = { readonly [N in Name]?: readonly string[] };

export interface LoadFlags
  extends Switches<"test" | "onnx" | "tf" | "migraphx" | "migraphxJson" | "nhwc" | "nchw">,
    Switches<"skipUnknownOperators" | "optimize" | "replaceLiterals" | "stripContext" | "mlir">,
    Words<"inputDim" | "dynInputDim" | "dimParam" | "outputNames" | "applyPass"> {
  readonly file?: string;
  readonly batch?: number;
  readonly defaultDynDim?: string;
  readonly trim?: number;
  readonly trimSize?: number;
}

export const loadOptions = [
  ...oneOf(
    flag("--test", "use a built-in matrix product in place of a file"),
    flag("--onnx", "the file is an ONNX model"),
    flag("--tf", "the file is a frozen TensorFlow graph"),
    flag("--migraphx", "the file is a saved program"),
    flag("--migraphx-json", "the file is a program saved as JSON"),
  ),
  flag("--batch <n>", "the size of open axes (default: 1)", positive),
  flag("--input-dim <dims...>", "whole input shapes: @name 1 3 224 224"),
  flag("--dyn-input-dim <dims...>", 'ranges for inputs: @name "[{min:1,max:4},3,8]"'),
  flag("--default-dyn-dim <range>", 'the range of every open axis: "{min:1,max:4}"'),
  flag("--dim-param <sizes...>", 'axes by their names: @batch 8, or @batch "{min:1,max:4}"'),
  ...oneOf(
    flag("--nhwc", "the TensorFlow graph is channels-last (default)"),
    flag("--nchw", "the TensorFlow graph is channels-first"),
  ),
  flag("--output-names <names...>", "the TensorFlow nodes to return"),
  flag("--skip-unknown-operators", "read a model that has operators that cannot run"),
  flag("--debug-symbols", "no effect: instructions always carry the model's names"),
  flag("-t, --trim <n>", "drop the last n instructions", count),
  flag("-s, --trim-size <n>", "then keep only the last n, with parameters for their inputs", count),
  flag("-O, --optimize", "simplify the program"),
  flag("-p, --apply-pass <name>", "run a pass; may be repeated", repeatable),
  flag("--replace-literals", "turn literals into parameters"),
  flag("--strip-context", "forget that a saved program was compiled"),
  flag("--mlir", "no effect: there is no MLIR back end"),
];

export interface WriteFlags
  extends Switches<"text" | "json" | "binary" | "python" | "cpp" | "graphviz" | "netron">,
    Switches<"brief"> {
  readonly output?: string;
}

export const writeOptions = [
  ...oneOf(
    flag("--text", "write the printed form (default on stdout)"),
    flag("--json", "write JSON; with perf, the report as JSON"),
    flag("--binary", "write a .mxr file (default with --output)"),
    flag("--py, --python", "write Python that rebuilds the program"),
    flag("--cpp", "not supported: there is no C++ API").hideHelp(),
    flag("-g, --graphviz", "write a Graphviz graph"),
    flag("--netron", "write an ONNX file for viewing in Netron"),
  ),
  flag("--brief", "with --graphviz, show only the operators' names"),
  flag("-o, --output <file>", "write to a file, and not to stdout"),
];

export interface CompileFlags
  extends Switches<"gpu" | "cpu" | "ref" | "enableOffloadCopy" | "disableFastMath">,
    Switches<"exhaustiveTune" | "fp16" | "bf16" | "int8" | "fp8" | "int4Weights">,
    Words<"fill0" | "fill1" | "loadArg"> {
  readonly inputs?: string;
}

export const compileOptions = [
  ...oneOf(
    flag("--gpu", "compile for the GPU (default, if there is one)"),
    flag("--cpu", "compile for the CPU"),
    flag("--ref", "compile for the reference target"),
  ),
  flag("--enable-offload-copy", "on the GPU, take and return host memory"),
  flag("--disable-fast-math", "keep the exact handling of NaN, infinity and rounding"),
  flag("--exhaustive-tune", "time each kernel's candidates, and keep the fastest"),
  flag("--fp16", "quantize to half precision"),
  flag("--bf16", "quantize to bfloat16"),
  flag("--int8", "quantize to int8, calibrated on the inputs"),
  flag("--fp8", "quantize to fp8, calibrated on the inputs"),
  flag("--int4-weights", "store the weights of matrix products in 4 bits"),
  flag("--fill0 <names...>", "inputs to fill with zeros"),
  flag("--fill1 <names...>", "inputs to fill with ones"),
  flag("--load-arg <files...>", "inputs from .npy files or saved arguments: @name FILE"),
  flag("--inputs <file>", "inputs from a .npz file, by name; or the only input from a .npy file"),
];

export interface RunFlags {
  readonly saveOutputs?: string;
  readonly timeline?: string;
}

export const runOptions = [
  flag("--save-outputs <file>", "write the results to a .npz file, or the only one to .npy"),
  flag("--timeline <file>", "write a trace of one run, which Perfetto opens"),
];

export interface TimeFlags {
  readonly iterations: number;
  readonly detailed?: boolean;
}

export const timeOptions = [flag("-n, --iterations <n>", "timed runs", positive).default(100)];

export const perfOptions = [flag("-d, --detailed", "group the summary by input sizes too")];

export interface VerifyFlags
  extends Switches<"perInstruction" | "reduce" | "bisect" | "refUseDouble"> {
  readonly rmsTol?: number;
  readonly atol?: number;
  readonly rtol?: number;
  readonly compiledModel?: string;
}

export const verifyOptions = [
  flag("--rms-tol <tolerance>", "for the relative RMS error (default: 0.001)", tolerance),
  flag("--atol <tolerance>", "absolute, with MIGRAPHX_VERIFY_ENABLE_ALLCLOSE=1", tolerance),
  flag("--rtol <tolerance>", "relative, with MIGRAPHX_VERIFY_ENABLE_ALLCLOSE=1", tolerance),
  ...oneOf(
    flag("-i, --per-instruction", "check each instruction alone"),
    flag("-r, --reduce", "check ever shorter beginnings of the program"),
    flag("-b, --bisect", "find the first instruction that goes wrong"),
    flag("-c, --compiled-model <file>", "check this compiled program against the model"),
  ),
  flag("--ref-use-double", "run the reference in double, without quantize/dequantize pairs"),
];

export const listOptions = [flag("-l, --list", "list the operators")];

/** A command gets the flags of the groups that it takes. */
export type Flags = LogFlags &
  LoadFlags &
  WriteFlags &
  CompileFlags &
  RunFlags &
  TimeFlags &
  VerifyFlags & { readonly list?: boolean };
