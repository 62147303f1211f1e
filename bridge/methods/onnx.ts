import {
  getOnnxOperators,
  type OnnxOptions,
  parseOnnx,
  parseOnnxBuffer,
} from "../../core/api/onnx.ts";
import type { Program } from "../../core/api/program.ts";
import { readModel } from "../../core/import/onnx/file/read.ts";
import { sourceOf } from "../../core/import/shared/reader/wire.ts";
import { HeldFile } from "../../core/platform/held-file.ts";
import { withContext } from "../../core/util/errors.ts";
import type { Methods } from "../method.ts";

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
  parseOnnx: (_, model: string | Uint8Array, options: OnnxOptions) => parse(model, options),
  getOnnxOperators: () => getOnnxOperators(),
};
