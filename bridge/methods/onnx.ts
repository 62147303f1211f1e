import {
  getOnnxOperators,
  type OnnxOptions,
  parseOnnx,
  parseOnnxBuffer,
} from "../../core/api/onnx.ts";
import type { Program } from "../../core/api/program.ts";
import { readModel } from "../../core/import/onnx/file/read.ts";
import { sourceOf } from "../../core/import/shared/reader/wire.ts";
import type { DynamicDimension } from "../../core/ir/shape.ts";
import { HeldFile } from "../../core/platform/held-file.ts";
import { withContext } from "../../core/util/errors.ts";
import * as is from "../kinds.ts";
import { type Methods, method } from "../method.ts";

function isDimension(value: unknown, what: string): DynamicDimension {
  const { min, max, optimals } = is.map(value, what);
  return {
    min: is.count(min, `the minimum of ${what}`),
    max: Math.min(is.number(max, `the maximum of ${what}`), Number.MAX_SAFE_INTEGER),
    optimals: is.counts(optimals, `the optimals of ${what}`),
  };
}

/** Scripts pass `sys.maxsize` for no bound. */
const isLoopBound: is.Kind<number> = (value, what) => Number(is.scalar(value, what));

const isOnnxOptions = is.options<OnnxOptions>({
  defaultDimValue: is.count,
  defaultDynDimValue: isDimension,
  dimParams: is.mapOf(isDimension),
  mapInputDims: is.mapOf(is.counts),
  mapDynInputDims: is.mapOf(is.listOf(isDimension)),
  skipUnknownOperators: is.boolean,
  printProgramOnError: is.boolean,
  externalDataPath: is.systemString,
  maxLoopIterations: isLoopBound,
  limitMaxIterations: isLoopBound,
  useDebugSymbols: is.boolean,
});

function isReadable(model: string | Uint8Array): boolean {
  let file: HeldFile | undefined;
  try {
    file = typeof model === "string" ? new HeldFile(model) : undefined;
    readModel(file ?? sourceOf(model as Uint8Array), true);
    return true;
  } catch {
    return false;
  } finally {
    file?.close();
  }
}

/** Scripts know a missing or corrupt model by MIGraphX's words for it. */
function parse(model: string | Uint8Array, options: OnnxOptions): Program {
  const isFile = typeof model === "string";
  try {
    return isFile ? parseOnnx(model, options) : parseOnnxBuffer(model, options);
  } catch (error) {
    if (isReadable(model)) throw error;
    const heading = `PARSE_FROM: Failed reading onnx file${isFile ? `: ${model}` : ". Cause"}`;
    throw withContext(heading, (error as Error).cause ?? error);
  }
}

export const onnxMethods: Methods = {
  parseOnnx: method([is.pathOrBytes, isOnnxOptions], (_, model, options) => parse(model, options)),
  getOnnxOperators: method([], getOnnxOperators),
};
