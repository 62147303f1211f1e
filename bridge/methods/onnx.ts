import { getOnnxOperators, parseOnnx, parseOnnxBuffer } from "../../core/api/onnx.ts";
import type { Methods } from "../method.ts";

type Options = Parameters<typeof parseOnnx>[1];

export const onnxMethods: Methods = {
  parseOnnx: (_, file: string, options: Options) => parseOnnx(file, options),
  parseOnnxBuffer: (_, bytes: Uint8Array, options: Options) => parseOnnxBuffer(bytes, options),
  getOnnxOperators: () => getOnnxOperators(),
};
