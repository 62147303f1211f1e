/** All that Python can ask for. The bridge evaluates no code that it is sent. */
import type { Methods } from "../method.ts";
import { onnxMethods } from "./onnx.ts";
import { processMethods } from "./process.ts";
import { programMethods } from "./program.ts";
import { quantizationMethods } from "./quantization.ts";
import { tfMethods } from "./tf.ts";

export const METHODS: Methods = {
  ...onnxMethods,
  ...processMethods,
  ...programMethods,
  ...quantizationMethods,
  ...tfMethods,
};
