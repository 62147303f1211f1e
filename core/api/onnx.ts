import { importBytes, importFile, type OnnxOptions } from "../import/onnx/index.ts";
import { OPERATOR_KEYS } from "../import/onnx/support.ts";
import { pathOf } from "../platform/paths.ts";
import { fail, withContext } from "../util/errors.ts";
import { Program } from "./program.ts";

export type { OnnxOptions };

/** A large model's weights stay in its files until they are needed: do not rewrite those. */
export function parseOnnx(file: string | URL, options: OnnxOptions = {}): Program {
  const path = pathOf(file);
  try {
    const { module, outputNames } = importFile(path, options);
    return new Program(module, outputNames);
  } catch (error) {
    throw withContext(`Cannot parse ${path}`, error);
  }
}

/** The program does not refer to `bytes` afterwards. */
export function parseOnnxBuffer(
  bytes: Uint8Array | ArrayBuffer,
  options: OnnxOptions = {},
): Program {
  const view = bytes instanceof ArrayBuffer ? new Uint8Array(bytes) : bytes;
  if (!(view instanceof Uint8Array)) fail("parseOnnxBuffer takes a model's bytes");
  try {
    const { module, outputNames } = importBytes(view, options);
    return new Program(module, outputNames);
  } catch (error) {
    throw withContext("Cannot parse the ONNX buffer", error);
  }
}

/** Sorted, and without their domains. */
export function getOnnxOperators(): string[] {
  const names = OPERATOR_KEYS.map((key) => key.replace(/^.*::/, ""));
  return [...new Set(["Constant", ...names])].sort();
}
